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
const allTrials = data.trials.map((_, k) => k);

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
  return `Rule ${numbers[place]}${name ? `: ${name}` : ""}`;
}

// The same sum as Limit.meets. A missing value meets nothing.
function meets(limit, value) {
  return limit.atMost ? value <= limit.bound * (1 + data.tolerance) : value >= limit.bound * (1 - data.tolerance);
}

// For drawing only; a test holds it to harvest_rules.forms.rule_output.
function ruleOutput(rule, cpue) {
  const type = rule.get("type"), tiny = 1e-9;
  if (type === "constant") return rule.get("tacc");
  if (type === "proportional") return rule.get("multiplier") * cpue;
  const [zero, left, right, height] = ["cpue_zero", "plateau_left", "plateau_right", "plateau_height"].map((key) => rule.get(key));
  if (cpue < left - tiny) return cpue > zero + tiny ? (height * (cpue - zero)) / (left - zero) : 0;
  if (cpue <= right + tiny) return height;
  if (type === "slope") return height * (1 + (0.5 * (cpue - right)) / (rule.get("slope_cpue") - right));
  return Math.min(height * (1 + rule.get("step_height")) ** (Math.floor((cpue - right) / rule.get("step_width") + tiny) + 1), 1e7);
}

// Tonnes at evenly spaced CPUEs from 0, or null for a user's function whose curve is not in the page.
function curveOf(place) {
  const rule = ruleAt(place), own = data.ownShapes[numbers[place]];
  if (!["constant", "proportional", "slope", "step"].includes(rule.get("type"))) return own ? unpack(own) : null;
  return Float64Array.from({ length: 801 }, (_, k) => ruleOutput(rule, (k * (data.highestCpue - 1e-6)) / 800));
}

const tidy = (value) => Number(value.toPrecision(10));
const grouped = (value, decimals = 0) => value.toLocaleString("en-NZ", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
const withUnit = (text, unit) => (unit === "%" || !unit ? text + unit : `${text} ${unit}`);

function digits(measure, stored, more = 0) {
  if (Number.isNaN(stored)) return "n/a";
  const value = Number((stored * measure.scale).toPrecision(7)), decimals = measure.decimals + more + (measure.scale > 1 && value > 0 && value < 1);
  return value > 0 && value < 10 ** -decimals / 2 ? `<${grouped(10 ** -decimals, decimals)}` : grouped(value, decimals);
}

function parameterText(parameter, value) {
  if (value === undefined) return "none";
  if (parameter.unit === "flag") return value ? "yes" : "no";
  return parameter.unit === "share" ? `${tidy(100 * value)}%` : withUnit(String(value), parameter.unit);
}
