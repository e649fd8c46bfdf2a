// The run's results. A rule is known by its place among those in the page; `numbers` gives its number.
// Users' text only ever goes into text nodes.
const data = JSON.parse(document.getElementById("data").textContent);

function unpack(text, Kind = Float32Array) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let k = 0; k < raw.length; k++) bytes[k] = raw.charCodeAt(k);
  return new Kind(bytes.buffer);
}

const numbers = unpack(data.numbers, Int32Array), count = numbers.length;
const measures = new Map(data.measures.map((measure) => [measure.name, measure]));
const parameters = new Map(data.parameters.map((each) => [each.name, { ...each, codes: unpack(each.codes, Int32Array) }]));
const byId = (id) => document.getElementById(id);
const shortlist = data.shortlist.map((number) => numbers.indexOf(number));
const allTrials = data.trials.map((_, k) => k);
const singleTrials = allTrials.slice(0, data.singleTrials); // the rest are reference sets

// Each choice is a value, its text and any group to list it under.
function options(select, choices, chosen) {
  const among = (name) => choices.filter(([, , group = ""]) => group === name).map(([value, text]) => html("option", { value }, text));
  const groups = [...new Set(choices.map(([, , group]) => group))].filter(Boolean);
  select.replaceChildren(...among(""), ...groups.map((label) => html("optgroup", { label }, ...among(label))));
  select.value = chosen;
  return select;
}

function valuesOf(measure, trial) {
  measure.unpacked ??= unpack(measure.values);
  return measure.unpacked.subarray(trial * count, (trial + 1) * count);
}

function extent(arrays) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 1];
}

function ruleAt(place) {
  return new Map([...parameters.values()].map((each) => [each.name, each.levels[each.codes[place]]]));
}

function titleOf(place) {
  const name = ruleAt(place).get("name");
  return name ? `${name} (rule ${numbers[place]})` : `Rule ${numbers[place]}`;
}

// The same sum as Criterion.meets. A missing value meets nothing.
function meets(limit, value) {
  const slack = data.tolerance * Math.abs(limit.bound);
  return limit.atMost ? value <= limit.bound + slack : value >= limit.bound - slack;
}

const CURVE_KINDS = { shape: Int32Array, height: Float32Array, axis: Uint8Array, first: Int32Array, point: Uint16Array, value: Float32Array };
const curves = Object.fromEntries(Object.entries(CURVE_KINDS).map(([name, Kind]) => [name, unpack(data.curves[name], Kind)]));

// Tonnes at even steps along the rule's axis, joining the corners that Python sent; null if it sent none.
function curveOf(place) {
  const shape = curves.shape[place];
  if (shape < 0) return null;
  const tonnes = new Float64Array(data.curvePoints);
  for (let corner = curves.first[shape]; corner + 1 < curves.first[shape + 1]; corner++) {
    const [from, to] = curves.point.subarray(corner, corner + 2);
    const [start, end] = curves.value.subarray(corner, corner + 2);
    for (let k = from; k <= to; k++) tonnes[k] = curves.height[place] * (start + ((end - start) * (k - from)) / (to - from));
  }
  return tonnes;
}

const grouped = (value, decimals = 0) => value.toLocaleString("en-NZ", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
const withUnit = (text, unit) => (unit === "%" || !unit ? text + unit : `${text} ${unit}`);

function digits(measure, stored, more = 0) {
  if (Number.isNaN(stored)) return "n/a";
  const value = Number((stored * measure.scale).toPrecision(7)), decimals = measure.decimals + more + (measure.scale > 1 && value > 0 && value < 1);
  if (Math.abs(value) >= 10 ** -decimals / 2) return grouped(value, decimals);
  return value > 0 && !measure.signed ? `<${grouped(10 ** -decimals, decimals)}` : grouped(0, decimals);
}

function parameterText(parameter, value) {
  if (value === undefined) return "none";
  if (value === 0 && parameter.zeroIsOff) return "off";
  if (value === 1 && parameter.unit === "years") return "1 year";
  if (parameter.unit === "flag") return value ? "yes" : "no";
  return parameter.unit === "share" ? `${tidy(100 * value)}%` : withUnit(String(value), parameter.unit);
}
