// What the live page shows. Every figure and sentence comes from the server.
const study = JSON.parse(document.getElementById("study").textContent);
const byId = (id) => document.getElementById(id);
const PIN_COLOURS = [ORANGE, "#b0529f", "#8c6d4f", "#56b4e9", "#7a7a00", "#c44e52"];
const RISK_HEADING = "Chance of being below Bref, by year (%)";
let shown = null;
let shapeHeld = false; // the axis stays still under a drag
let shapeTop = 1;

const zip = (xs, ys) => xs.map((x, k) => [x, ys[k]]);
const figureCell = ({ value, text, change }) => html("td", { "data-value": value }, text, html("small", {}, change));
const columnWidth = (id) => parseFloat(getComputedStyle(byId(id)).gridTemplateColumns) || 300;

function othersOf(answer) {
  return answer.others.map((other, k) => ({ ...other, colour: k ? PIN_COLOURS[(k - 1) % PIN_COLOURS.length] : INK, dash: k ? "none" : "5 3" }));
}

function drawShape({ shape }) {
  if (!shapeHeld) shapeTop = shape.top;
  const right = shape.index.at(-1);
  const drawn = chart({ width: byId("shape").clientWidth, height: 205, left: 0, right, top: shapeTop, across: shape.across, up: "TACC asked for (t). Drag a dot" });
  drawn.level(shape.current, "Current TACC", INK, "2 3", true);
  if (shape.latest !== null) drawn.upright(shape.latest, "Now", RED);
  drawn.line(zip(shape.index, shape.tonnes), BLUE, 2.4);
  for (const handle of shape.handles.filter(({ x, y }) => x <= right && y <= shapeTop)) {
    const at = { cx: drawn.x(handle.x), cy: drawn.y(handle.y) };
    const grip = svg("g", { class: "handle", "data-handle": handle.across ?? handle.up });
    grip.append(svg("circle", { ...at, r: 14, fill: "transparent" }), svg("circle", { ...at, r: 6, fill: "white", stroke: BLUE, "stroke-width": 2.5 }));
    grip.onpointerdown = (event) => dragHandle(event, handle, { x: 1 / (drawn.x(1) - drawn.x(0)), y: 1 / (drawn.y(0) - drawn.y(1)) });
    drawn.node.append(grip);
  }
  byId("shape").replaceChildren(drawn.node);
}

function drawTiles({ tiles }) {
  const tile = (each) => html("div", { class: `tile ${each.verdict ?? ""}`, "data-tile": each.name }, html("span", {}, each.label), html("strong", {}, each.text), html("span", {}, each.note));
  byId("tiles").replaceChildren(...tiles.map(tile));
}

function drawFans(answer) {
  const size = { width: columnWidth("fans"), height: 185 };
  const others = othersOf(answer);
  const lines = (name) => others.map(({ colour, dash, paths }) => ({ values: paths[name], colour, dash }));
  const fans = answer.fans.map((fan) => linesChart({ ...size, ...fan, years: answer.years, lines: lines(fan.name) }));
  const risk = linesChart({
    ...size,
    up: RISK_HEADING,
    years: answer.years,
    lines: [...lines("risk"), { values: answer.risk, colour: BLUE, weight: 2.4 }],
    levels: answer.riskLimits,
    least: 5,
  });
  byId("fans").replaceChildren(...fans, risk);
  const swatch = (colour, text) => html("span", {}, html("i", { style: `background:${colour}` }), text);
  byId("key").replaceChildren(swatch(BLUE, "This rule"), ...others.map(({ colour, name }, k) => swatch(colour, k ? name : `${name} (dashed)`)));
}

function drawRegions(answer) {
  const { regions, years } = answer;
  byId("regions").hidden = !regions;
  byId("region-warning").hidden = !regions?.charts.length && !regions?.warning;
  if (!regions) return;
  // It keeps its place when there is nothing to warn of, so that the charts stay still under a drag.
  byId("region-warning").textContent = regions.warning || "Under this rule, no region shown is much worse off than the total.";
  byId("region-warning").classList.toggle("calm", !regions.warning);

  const row = ({ heading, cells }) => html("tr", {}, html("th", { scope: "row" }, heading), ...cells.map(figureCell));
  byId("region-table").hidden = !regions.rows.length;
  byId("region-table").replaceChildren(
    html("caption", {}, "This rule, with changes from the baseline. Each region has its own Bref and Bmin. The charts above are of the total."),
    html("thead", {}, html("tr", {}, html("th"), ...regions.columns.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, ...regions.rows.map(row)),
  );

  const size = { width: columnWidth("fans"), height: 160, years };
  const lines = (name) => othersOf(answer).map(({ colour, dash, paths }) => ({ values: paths[name], colour, dash }));
  const valuesOf = (name) => lines(name).flatMap(({ values }) => values);
  const highest = Math.max(1, ...regions.charts.flatMap(({ fan }) => [...fan.bands[4], ...(fan.past?.bands[4] ?? []), ...valuesOf(fan.name)]));
  const riskiest = Math.max(5, ...regions.charts.flatMap(({ risk, riskName }) => [...risk, ...valuesOf(riskName)]));
  const pair = ({ heading, fan, risk, riskName }) => [
    html("h3", {}, heading),
    linesChart({ ...size, ...fan, lines: lines(fan.name), top: 1.1 * highest }),
    linesChart({ ...size, up: RISK_HEADING, lines: [...lines(riskName), { values: risk, colour: BLUE, weight: 2.4 }], top: Math.min(1.1 * riskiest, 102) }),
  ];
  byId("region-charts").replaceChildren(...regions.charts.flatMap(pair));
  byId("region-words").replaceChildren(...regions.simulated.map(([heading, text]) => html("p", { class: "small" }, html("b", {}, `${heading}. `), text)));
}

function drawResponse({ response }) {
  byId("response").hidden = !response;
  if (!response) return;
  byId("response-title").textContent = response.title;
  const charts = response.measures.map((measure) => {
    const [bottom, top] = padded([...measure.values, measure.own, ...measure.limits]);
    const size = { width: Math.max(byId("responses").clientWidth / Math.min(response.measures.length, Math.floor(byId("responses").clientWidth / 214) || 1) - 14, 190), height: 150 };
    const drawn = chart({ ...size, left: response.left, right: response.right, bottom, top, across: response.across, up: measure.heading });
    for (const limit of measure.limits) drawn.level(limit, "Objective", RED);
    drawn.line(zip(response.values, measure.values), BLUE, 2);
    if (measure.own !== null) drawn.dot(response.own, measure.own);
    return drawn.node;
  });
  byId("responses").replaceChildren(...charts);
}

function drawObjectives({ objectives }) {
  byId("aims").hidden = !objectives.length;
  const row = (each) => html("tr", {}, html("th", { scope: "row" }, each.name), html("td", {}, each.words), html("td", { class: each.met ? "met" : "missed" }, `${each.met ? "✓" : "✗"} ${each.text}`));
  byId("objectives").replaceChildren(html("tbody", {}, ...objectives.map(row)));
}

function drawComparison(answer) {
  const columns = [answer.own, ...answer.others];
  const button = (text, label, action) => Object.assign(html("button", { type: "button", "aria-label": label }, text), { onclick: action });
  const head = (each, k) => {
    const buttons = k > 1 ? [button("Use", `Use ${each.name}`, () => useRule(each.start)), button("×", `Remove ${each.name}`, () => unpin(each.name))] : [];
    return html("th", { scope: "col", "data-pin": k > 1, title: each.words }, html("div", {}, each.name), ...buttons);
  };
  const row = (measure, k) => html("tr", { "data-measure": measure.name }, html("th", { scope: "row", title: measure.definition }, measure.heading), ...columns.map((each) => figureCell(each.cells[k])));
  const verdict = (each) => html("td", { class: each.passes ? "met" : "missed" }, each.passes ? "✓ All met" : `✗ Misses ${each.missed}`);
  const verdicts = answer.objectives.length ? [html("tr", {}, html("th", { scope: "row" }, "Objectives"), ...columns.map(verdict))] : [];
  byId("compare").replaceChildren(
    html("caption", {}, answer.caption),
    html("thead", {}, html("tr", {}, html("th"), ...columns.map(head))),
    html("tbody", {}, ...verdicts, ...study.measures.map(row)),
  );
  byId("save").disabled = byId("pack").disabled = columns.length < 3;
}

function draw(answer) {
  shown = answer;
  byId("words").textContent = answer.own.words;
  byId("trial-words").textContent = answer.trialWords;
  byId("pin-name").placeholder = answer.suggestedName;
  for (const part of [drawShape, drawTiles, drawFans, drawRegions, drawResponse, drawObjectives, drawComparison]) part(answer);
}
