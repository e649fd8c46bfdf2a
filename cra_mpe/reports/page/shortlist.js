// The opening, the futures and the cards. A shortlisted rule has one colour throughout.
const PALETTE = [BLUE, ORANGE, GREEN, "#b0529f", "#56b4e9", "#8c5a2b", "#5b3fa8", "#9a9a00"];
const DASHES = ["none", "8 3", "2 2", "8 3 2 3", "12 6"];
const listed = shortlist.map((place, k) => {
  const turn = k - data.hasBaseline;
  const style = turn < 0 ? { colour: INK, dash: "5 3" } : { colour: PALETTE[turn % PALETTE.length], dash: DASHES[Math.floor(turn / PALETTE.length)] };
  return { place, number: numbers[place], title: data.titles[k], ...style };
});
const withFutures = listed.filter((rule) => data.fans[0]?.paths[rule.number]);
const withShapes = listed.filter((rule) => curveOf(rule.place));
// Those of a kind move together. A stock without regions has fewer.
const trialSelects = ["futures-trial", "compare-trial", "regions-trial"].map(byId).filter(Boolean);
const ruleSelects = ["futures-rule", "regions-rule"].map(byId).filter(Boolean);
const sameAxis = (a, b) => curves.axis[a.place] === curves.axis[b.place];

function swatch({ colour, dash }) {
  return svg("svg", { class: "swatch", viewBox: "0 0 20 10", "aria-hidden": true }, svg("line", { x2: 20, y1: 5, y2: 5, stroke: colour, "stroke-width": 4, "stroke-dasharray": dash }));
}

// Charts are drawn at the width that they are shown, so that their text is one size on any screen.
const widthOf = (node) => Math.max(node.clientWidth, 240);

function drawOpening() {
  const stock = byId("stock-chart"), shapes = byId("shapes-chart"), top = shapeTop(shortlist);
  if (withFutures.length) {
    const up = "The stock, past and projected (biomass / Bref)";
    stock.replaceChildren(futuresChart({ fans: data.fans[data.trial], name: "b_bref", rules: withFutures, up, width: widthOf(stock), height: 210 }));
  }
  const firstOnAxis = withShapes.filter((rule) => withShapes.find((other) => sameAxis(rule, other)) === rule);
  const height = firstOnAxis.length > 1 ? 170 : 270;
  shapes.replaceChildren(
    ...firstOnAxis.map((first) => shapesChart(withShapes.filter((rule) => sameAxis(rule, first)), top, widthOf(shapes), height, "The TACC that each rule asks for (t)")),
  );
  for (const node of document.querySelectorAll("[data-shape]")) {
    const rule = listed[node.dataset.shape];
    const others = withShapes.filter((other) => other !== rule && sameAxis(rule, other));
    const behind = others.map(({ place }) => ({ place, colour: "#d3dade", weight: 1, dot: false }));
    node.replaceChildren(shapesChart([...behind, rule], top, widthOf(node), 160));
  }
}

function drawFutures() {
  if (!withFutures.length) return;
  const trial = Number(byId("futures-trial").value), chosen = listed[byId("futures-rule").value];
  const shared = { fans: data.fans[trial], rules: withFutures, chosen };
  for (const node of document.querySelectorAll("[data-series]")) {
    const name = node.dataset.series, width = widthOf(node), size = { width, height: Math.max(0.48 * width, 240) };
    node.replaceChildren(name === "risk" ? riskChart({ ...shared, ...size, trial }) : futuresChart({ ...shared, ...size, name, singles: byId("singles").checked }));
  }
  for (const select of ruleSelects) select.value = byId("futures-rule").value;
  drawRegions(trial, chosen);
}

function showTrial(trial) {
  for (const select of trialSelects) select.value = trial;
  for (const node of document.querySelectorAll("[data-trial]")) node.hidden = Number(node.dataset.trial) !== trial;
  drawFutures();
}

function startShortlist() {
  for (const node of document.querySelectorAll("[data-swatch]")) node.prepend(swatch(listed[node.dataset.swatch]));
  document.querySelectorAll(".card").forEach((card, k) => (card.style.borderTopColor = listed[k].colour));
  for (const select of trialSelects) {
    options(select, allTrials.map((k) => [k, data.trials[k]]), data.trial).onchange = (event) => showTrial(Number(event.target.value));
  }
  const choices = withFutures.map((rule) => [listed.indexOf(rule), rule.title]);
  const first = choices.find(([k]) => k >= data.hasBaseline) ?? choices[0];
  for (const select of ruleSelects) {
    options(select, choices, first?.[0]).onchange = () => ((byId("futures-rule").value = select.value), drawFutures());
  }
  byId("singles").onchange = drawFutures;
  byId("futures-key").replaceChildren(...withFutures.map((rule) => html("span", {}, swatch(rule), rule.title)));
  for (const node of document.querySelectorAll("[data-futures]")) {
    node.onclick = () => ((byId("futures-rule").value = node.dataset.futures), drawFutures());
  }
  let drawnAt = 0;
  const draw = () => {
    if (drawnAt === innerWidth) return;
    drawnAt = innerWidth;
    drawOpening();
    drawFutures();
  };
  addEventListener("resize", draw);
  draw();
}

startShortlist();
