// The controls, and the panel of the chosen rule.
const VIRIDIS = ["#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#dcc916"];
const scatter = new Scatter(byId("plot"));
const passes = new Uint8Array(count);
let limits = [], selected = shortlist[0];

// The slider's ends and step, in the units shown.
function sliderRange(measure, bound) {
  let [low, high] = extent([...allTrials.map((trial) => valuesOf(measure, trial)), [bound]]).map((end) => end * measure.scale);
  if (high - low <= 1e-5 * Math.abs(high)) [low, high] = [Math.min(low, 0), Math.max(2 * high, 1)];
  const step = niceStep(high - low, 400);
  return { min: tidy(Math.floor(low / step) * step), max: tidy(Math.ceil(high / step) * step), step: tidy(step) };
}

// A limit that every rule with a value meets.
function openLimit(name) {
  const measure = measures.get(name), atMost = measure.better !== "higher", range = sliderRange(measure, NaN);
  return { measure: name, atMost, bound: (atMost ? range.max : range.min) / measure.scale, trials: singleTrials };
}

function limitControl(limit) {
  const measure = measures.get(limit.measure), label = `${measure.label}, at ${limit.atMost ? "most" : "least"}`;
  const slider = html("input", { type: "range", "aria-label": label, ...sliderRange(measure, limit.bound) });
  const box = html("input", { type: "number", step: "any", min: measure.signed ? -1 : 0, "aria-label": label });
  slider.value = box.value = tidy(limit.bound * measure.scale);
  for (const [input, other] of [[slider, box], [box, slider]]) {
    input.oninput = () => {
      if (!Number.isFinite(input.valueAsNumber)) return;
      other.value = input.value;
      limit.bound = input.valueAsNumber / measure.scale;
      soon();
    };
  }
  const scopes = new Map([[singleTrials.join(), "every trial"], ...allTrials.map((k) => [String(k), data.trials[k]])]);
  const own = [...limit.trials].sort((a, b) => a - b).join();
  if (!scopes.has(own)) scopes.set(own, limit.trials.map((k) => data.trials[k]).join(", "));
  const scope = options(html("select", { "aria-label": `Trials for ${measure.label}` }), [...scopes], own);
  scope.onchange = () => ((limit.trials = scope.value.split(",").map(Number)), soon());
  const remove = html("button", { type: "button", title: "Remove this limit", "aria-label": `Remove the limit on ${measure.label}` }, "×");
  remove.onclick = () => setLimits(limits.filter((each) => each !== limit));
  const where = allTrials.length > 1 ? [html("span", {}, "in"), scope] : [];
  return html(
    "div",
    { class: "limit", "data-measure": measure.name },
    html("div", {}, html("b", { title: measure.definition }, measure.heading), remove),
    html("div", {}, html("span", {}, limit.atMost ? "at most" : "at least"), box, ...where),
    slider,
  );
}

function setLimits(chosen) {
  limits = chosen;
  byId("limits").replaceChildren(...limits.map(limitControl));
  update();
}

// Classes of a parameter, each with a colour and a label.
function colouring(name) {
  if (!name) return { colourOf: () => BLUE, key: [[BLUE, "Passes"]] };
  const parameter = parameters.get(name), { levels, codes } = parameter, classes = Math.min(levels.length, VIRIDIS.length);
  const classOf = (code) => Math.floor((code * classes) / levels.length);
  const colour = (k) => VIRIDIS[Math.round((k * (VIRIDIS.length - 1)) / Math.max(classes - 1, 1) / (classes > 2 ? 1 : 1.5))];
  const key = Array.from({ length: classes }, (_, k) => {
    const members = levels.filter((_, code) => classOf(code) === k);
    return [colour(k), [...new Set([members[0], members.at(-1)])].map((value) => parameterText(parameter, value)).join(" to ")];
  });
  if (codes.includes(-1)) key.push(["#8c6d4f", "Does not apply"]);
  return { colourOf: (place) => (codes[place] < 0 ? "#8c6d4f" : key[classOf(codes[place])][0]), key };
}

function update() {
  passes.fill(1);
  for (const limit of limits) for (const trial of limit.trials) {
    const values = valuesOf(measures.get(limit.measure), trial);
    for (let place = 0; place < count; place++) if (!meets(limit, values[place])) passes[place] = 0;
  }
  const passing = passes.reduce((sum, each) => sum + each, 0);
  byId("passing").textContent = grouped(passing);
  byId("of").textContent = `of ${grouped(count)} rule${count > 1 ? "s" : ""} ${passing === 1 || count === 1 ? "passes" : "pass"}`;
  const trial = Number(byId("trial").value), { colourOf, key } = colouring(byId("colour").value);
  scatter.draw({ x: measures.get(byId("x").value), y: measures.get(byId("y").value), trial, limits, passes, colourOf, shortlist, selected });
  const keyed = (style, text) => html("span", {}, html("i", { style }), text);
  byId("key").replaceChildren(
    ...[...key, ["#cfd6da", "Fails a limit"]].map(([colour, text]) => keyed(`background:${colour}`, text)),
    keyed(`background:${ORANGE};border:1px solid ${INK}`, "Shortlisted (white if it fails)"),
    keyed(`background:${INK};height:2px;border-radius:0;width:18px;vertical-align:middle`, "Frontier for these axes"),
  );
  showRule(selected, trial);
}

let waiting = false;
function soon() {
  if (!waiting) requestAnimationFrame(() => ((waiting = false), update()));
  waiting = true;
}

function failures(place) {
  return limits.flatMap((limit) => {
    const measure = measures.get(limit.measure), at = (trial) => valuesOf(measure, trial)[place];
    const [worst] = limit.trials.filter((trial) => !meets(limit, at(trial))).sort((a, b) => (at(b) - at(a)) * (limit.atMost ? 1 : -1));
    if (worst === undefined) return [];
    if (Number.isNaN(at(worst))) return [`${measure.label}: cannot be judged, since the rule has no plateau.`];
    const more = [0, 1, 2, 3].find((k) => digits(measure, at(worst), k) !== digits(measure, limit.bound, k));
    const [value, bound] = [digits(measure, at(worst), more), String(tidy(limit.bound * measure.scale))].map((text) => withUnit(text, measure.shown_unit));
    return [`${measure.label}: ${value}${allTrials.length > 1 ? ` in ${data.trials[worst]}` : ""}, ${limit.atMost ? "over" : "under"} the limit of ${bound}.`];
  });
}

// Every trial if they fit; otherwise the one in view, and the range over all.
function figureTable(place, trial) {
  const few = allTrials.length <= (innerWidth < 600 ? 2 : 4), trials = few ? allTrials : [trial];
  const names = new Set([...data.headline, byId("x").value, byId("y").value, ...limits.map((limit) => limit.measure)]);
  const heads = [...trials.map((k) => data.trials[k]), ...(few ? [] : [`All ${singleTrials.length} trials`])];
  const rows = [...names].map((name) => {
    const measure = measures.get(name), at = (k) => valuesOf(measure, k)[place];
    const cell = (text, among) => {
      const missed = limits.some((limit) => limit.measure === name && among.some((k) => limit.trials.includes(k) && !meets(limit, at(k))));
      return html("td", missed ? { class: "missed" } : {}, (missed ? "✗ " : "") + text);
    };
    const span = Number.isNaN(at(trial)) ? "n/a" : extent([singleTrials.map(at)]).map((end) => digits(measure, end)).join(" to ");
    const cells = [...trials.map((k) => cell(digits(measure, at(k)), [k])), ...(few ? [] : [cell(span, singleTrials)])];
    return html("tr", { "data-measure": name }, html("th", { scope: "row", title: measure.definition }, measure.heading), ...cells);
  });
  return [html("thead", {}, html("tr", {}, html("th"), ...heads.map((text) => html("th", { scope: "col" }, text)))), html("tbody", {}, ...rows)];
}

function showRule(place, trial) {
  const missed = failures(place);
  byId("rule-title").textContent = titleOf(place);
  byId("chosen").textContent = `The circled dot is ${titleOf(place)}. Its shape and figures are below.`;
  if (document.activeElement !== byId("rule-number")) byId("rule-number").value = numbers[place];
  byId("rule-verdict").className = `verdict ${missed.length ? "missed" : "met"}`;
  byId("rule-verdict").textContent = missed.length ? `✗ ${missed.join(" ")}` : "✓ Within all the limits above";
  byId("rule-shape").replaceChildren(shapesChart([{ place }], shapeTop([place, ...shortlist]), widthOf(byId("rule-shape")), 230));
  const off = (name, value) => Number(value) === data.limitsOff[name];
  const own = [...ruleAt(place)].filter(([name, value]) => value !== undefined && name !== "name" && !off(name, value));
  byId("rule-parameters").replaceChildren(
    ...own.map(([name, value]) => html("div", {}, html("dt", {}, parameters.get(name).label), html("dd", {}, parameterText(parameters.get(name), value)))),
  );
  byId("rule-figures").replaceChildren(...figureTable(place, trial));
}

function select(place) {
  if (place < 0) return;
  selected = place;
  update();
}

function point(event) {
  const place = scatter.nearest(event.offsetX, event.offsetY), tip = byId("tip"), { x, y, trial } = scatter.view;
  tip.hidden = place < 0;
  byId("plot").style.cursor = place < 0 ? "" : "pointer";
  if (place < 0) return;
  tip.textContent = [titleOf(place), ...[x, y].map((measure) => `${measure.heading}: ${digits(measure, valuesOf(measure, trial)[place])}`)].join("\n");
  tip.style.left = `${Math.max(0, Math.min(event.offsetX + 14, byId("plot").clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${event.offsetY + 16}px`;
}

function start() {
  const trials = allTrials.map((k) => [k, data.trials[k]]);
  const main = (measure) => Number(measure.name === measure.indicator) + Number(data.headline.includes(measure.name));
  const indicators = [...measures.values()].sort((a, b) => main(b) - main(a)).map((measure) => [measure.name, measure.heading, measure.region && `Region: ${measure.region}`]);
  options(byId("trial"), trials, data.trial).onchange = update;
  options(byId("x"), indicators, data.axes[0]).onchange = update;
  options(byId("y"), indicators, data.axes[1]).onchange = update;
  options(byId("colour"), [["", "Pass or fail"], ...data.colours.map((name) => [name, parameters.get(name).label])], "").onchange = update;
  options(byId("add-limit"), [["", "Add a limit…"], ...indicators], "").onchange = (event) => {
    setLimits([...limits, openLimit(event.target.value)]);
    event.target.value = "";
  };
  const risk = measures.has("p_below_bref_worst_year") ? "p_below_bref_worst_year" : "p_below_bref";
  byId("reset").onclick = () => setLimits(data.limits.length ? structuredClone(data.limits) : [risk, "commercial_mean", "aav_percent"].map(openLimit));
  byId("rule-number").oninput = (event) => select(numbers.indexOf(event.target.valueAsNumber));
  byId("plot").onclick = (event) => select(scatter.nearest(event.offsetX, event.offsetY));
  byId("plot").onmousemove = point;
  byId("plot").onmouseleave = () => (byId("tip").hidden = true);
  addEventListener("resize", () => byId("plot").clientWidth && soon());

  for (const node of document.querySelectorAll("[data-rule]")) node.onclick = () => select(numbers.indexOf(Number(node.dataset.rule)));
  if (count < data.total) {
    byId("sampled").hidden = false;
    byId("sampled").textContent = `The sweep is too big for one page. The explorer holds the shortlist and a random sample, ${grouped(count)} of ${grouped(data.total)} rules, and counts only those. The rest of this page is about them all.`;
  }
  byId("reset").onclick();
}

start();
