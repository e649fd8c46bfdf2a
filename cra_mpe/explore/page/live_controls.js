// The live page's controls, and its calls to the server. Users' text only ever goes into text nodes.
const page = String(Math.random());
const state = { rule: null, controls: [], slider: null, trial: study.trial, settings: {} };
const view = () => ({ trial: study.trials[state.trial].name, settings: state.settings });

async function post(action, body) {
  try {
    const response = await fetch(action, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    return await response.json();
  } catch {
    return { error: "cra-mpe explore is not answering. Start it again; what was pinned is kept" };
  }
}

const sentence = (reason) => `${reason.replace(/\.$/, "")}.`;

function showProblem(reason) {
  byId("problem").hidden = !reason;
  byId("problem").textContent = reason ? sentence(reason) : "";
}

// One request is out at a time. Changes made meanwhile go as one, when it is back.
let busy = false;
let changed = false;
async function update() {
  changed = true;
  if (busy) return;
  busy = true;
  document.body.dataset.state = "working";
  while (changed) {
    changed = false;
    sessionStorage.setItem(study.key, JSON.stringify(state));
    const answer = await post("/evaluate", { page, rule: state.rule, slider: state.slider, ...view() });
    if (answer.superseded) continue;
    showProblem(answer.error);
    byId("results").classList.toggle("stale", Boolean(answer.error));
    byId("pin").disabled = Boolean(answer.error);
    if (!answer.error) draw(answer);
  }
  busy = false;
  document.body.dataset.state = "ready";
}

// A slider with its number. Shares are shown as percentages.
function slider(control, value, onChange) {
  const scale = control.unit === "share" ? 100 : 1;
  const unit = { share: "%", flag: "" }[control.unit] ?? control.unit;
  const label = html("span", {}, control.label + (unit && unit !== "kg/potlift" ? ` (${unit})` : ""));
  const row = html("div", { class: "slider", "data-name": control.name }, label);
  if (control.unit === "flag") {
    const box = html("input", { type: "checkbox", "aria-label": control.label });
    box.checked = Boolean(value);
    box.onchange = () => onChange(Number(box.checked));
    row.append(box);
    return row;
  }
  const ends = { min: tidy(control.min * scale), max: tidy(control.max * scale), step: tidy(control.step * scale) };
  const range = html("input", { type: "range", "aria-label": control.label, ...ends });
  const box = html("input", { type: "number", step: "any", "aria-label": control.label });
  row.show = (shown) => (range.value = box.value = tidy(shown * scale));
  row.show(value);
  for (const [input, other] of [[range, box], [box, range]]) {
    input.oninput = () => {
      if (!Number.isFinite(input.valueAsNumber)) return;
      other.value = input.value;
      onChange(tidy(input.valueAsNumber / scale));
    };
  }
  row.append(range, box);
  return row;
}

function takeInHand(name) {
  state.slider = name;
  for (const row of byId("rule").querySelectorAll(".slider")) row.classList.toggle("in-hand", row.dataset.name === name);
}

function setParameter(control, value) {
  state.rule.values[control.name] = value;
  if (control.unit !== "flag") takeInHand(control.name);
  update();
}

function showRule() {
  const { type, values } = state.rule;
  const row = (control) => slider(control, values[control.name], (value) => setParameter(control, value));
  const inUse = (control) => !control.limit || values[control.name] !== control.off;
  byId("type").value = type;
  byId("sliders").replaceChildren(...state.controls.filter(inUse).map(row));
  byId("limits").replaceChildren(...state.controls.filter((control) => !inUse(control)).map(row));
  takeInHand(state.slider);
}

function showSettings() {
  const own = study.trials[state.trial].settings;
  byId("trial").value = state.trial;
  byId("trial-settings").hidden = !own; // a reference set has none of its own
  const move = (name) => (value) => {
    state.settings[name] = value;
    if (value === own[name]) delete state.settings[name];
    update();
  };
  const row = (control) => slider(control, state.settings[control.name] ?? own[control.name], move(control.name));
  byId("settings").replaceChildren(...(own ? study.trialControls.filter(({ name }) => name in own).map(row) : []));
}

async function start(from) {
  const answer = await post("/start", from);
  showProblem(answer.error);
  if (!answer.error) useRule(answer);
}

function useRule({ rule, controls, slider: inHand }) {
  Object.assign(state, { rule: structuredClone(rule), controls, slider: inHand });
  showRule();
  update();
}

// Dragging a handle of the shape. Moves are measured from where it was taken, as the chart is redrawn meanwhile.
function dragHandle(event, handle, perPixel) {
  const before = { ...state.rule.values };
  const shape = byId("shape");
  const follow = (name, change) => {
    const control = state.controls.find((each) => each.name === name);
    const stepped = before[name] + Math.round(change / control.step) * control.step;
    state.rule.values[name] = tidy(Math.max(stepped, control.min));
    byId("rule").querySelector(`[data-name="${name}"]`).show(state.rule.values[name]);
  };
  event.preventDefault();
  shape.setPointerCapture(event.pointerId);
  shapeHeld = true;
  takeInHand(handle.across ?? handle.up);
  shape.onpointermove = (moved) => {
    if (handle.across) follow(handle.across, (moved.clientX - event.clientX) * perPixel.x);
    if (handle.up) follow(handle.up, ((event.clientY - moved.clientY) * perPixel.y) / handle.tonnes_per_unit);
    update();
  };
  shape.onlostpointercapture = () => {
    shape.onpointermove = null;
    shapeHeld = false;
    update();
  };
}

function say(...parts) {
  byId("saved").replaceChildren(...parts);
}

async function act(action, body, done) {
  const answer = await post(action, body);
  if (answer.error) say(html("span", { class: "missed" }, sentence(answer.error)));
  else done(answer);
}

const unpin = (name) => act("/unpin", { name }, update);

byId("pin").onclick = () => {
  const name = byId("pin-name").value.trim() || shown.suggestedName;
  act("/pin", { name, rule: state.rule }, () => {
    byId("pin-name").value = "";
    say(`Pinned “${name}”.`);
    update();
  });
};
byId("save").onclick = () => act("/save", view(), ({ study: path }) => say("Saved as ", html("code", { id: "saved-study" }, path)));
byId("pack").onclick = async () => {
  byId("pack").disabled = true;
  say("Making the pack…");
  await act("/pack", view(), ({ folder, link }) => say(html("a", { href: link, target: "_blank", id: "pack-link" }, "Open the pack"), `. Its files are in ${folder}`));
  byId("pack").disabled = false;
};
byId("start").onchange = (event) => event.target.value.trim() && start({ rule: event.target.value.trim() });
byId("start").onfocus = (event) => (event.target.value = ""); // or the list would offer only what matches it
byId("type").onchange = (event) => start({ type: event.target.value });
byId("trial").onchange = (event) => {
  Object.assign(state, { trial: Number(event.target.value), settings: {} });
  showSettings();
  update();
};
byId("reset").onclick = () => byId("trial").onchange({ target: byId("trial") });
addEventListener("resize", () => shown && draw(shown));

Object.assign(state, JSON.parse(sessionStorage.getItem(study.key)));
showSettings();
if (state.rule) useRule(state);
else start({});
