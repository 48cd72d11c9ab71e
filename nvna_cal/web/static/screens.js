// Showing the parts of the page. Every text goes in as text, so none is ever taken for markup.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const ENTER = "";
const LONG_INSTRUCTION = 70; // characters, beyond which the largest type would leave the charts no room
const MARKS = { right: "✓", wrong: "✕", unknown: "?" };

const byId = (id) => document.getElementById(id);
const address = (path) => `${path}?token=${encodeURIComponent(TOKEN)}`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const nameField = () => byId("device").elements.name;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className ?? "";
  made.append(...children);
  return made;
}

// A button that answers the prompt with this key.
function button(key, className, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.dataset.key = key;
  return made;
}

// A button that answers no prompt.
function wishButton(key, fields, className, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  Object.assign(made.dataset, { wish: key, fields: JSON.stringify(fields) });
  return made;
}

// A screen reader would speak a text again each time that it is set.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Each option is a value, or a value and its words. The present choice stays if it is still among them.
function offer(list, options) {
  const chosen = list.value;
  list.replaceChildren(...options.map((each) => (Array.isArray(each) ? new Option(each[1], each[0]) : new Option(each))));
  if (options.some((each) => each[0] === chosen)) list.value = chosen;
}

// Whatever the operator has typed stays.
function fill(form, values) {
  for (const [name, value] of Object.entries(values)) {
    const field = form.elements.namedItem(name);
    if (!field || field.dataset.edited) continue;
    if (field.options && ![...field.options].some((option) => option.value === value)) field.add(new Option(value));
    if (field.type === "checkbox") field.checked = value === field.value;
    else field.value = value;
  }
}

// On every screen

function showScreen(name) {
  document.body.dataset.screen = name;
  byId("tabs").hidden = false;
  for (const tab of byId("tabs").children) tab.ariaCurrent = tab.dataset.key === `go-${name}` ? "page" : null;
}

function showPrompt(shown) {
  const isNew = byId("instruction").textContent !== shown.instruction;
  byId("prompt").className = shown.severity ?? "";
  setText(byId("heading"), shown.heading);
  setText(byId("instruction"), shown.instruction);
  byId("instruction").classList.toggle("long", shown.instruction.length > LONG_INSTRUCTION);
  setText(byId("detail"), shown.detail);
  byId("choices").replaceChildren(
    ...shown.choices.map(({ key, label }) =>
      key === ENTER
        ? button(key, "primary", capitalised(label), element("kbd", "", "Enter"))
        : button(key, "", capitalised(label)),
    ),
  );
  if (isNew && shown.choices.length) scrollTo(0, 0);
}

function showFacts(facts) {
  byId("facts").replaceChildren(...facts.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", text)]));
  const first = facts.filter(([name]) => ["Kit", "Sweep"].includes(name));
  byId("summary").replaceChildren(...first.map(([name, text]) => element("span", "", element("b", "", name), " ", text)));
}

function findingRows(findings) {
  return findings.map(({ severity, message, code }) => {
    const link = element("a", "code", code);
    link.href = address(`/explain/${encodeURIComponent(code)}`);
    return element("li", severity, element("b", "", capitalised(severity)), " ", message, " ", link, element("p", "quiet"));
  });
}

// What speaks for a calibration is evidence, which an operator need not read.
function showFindings(findings) {
  byId("findings").replaceChildren(...findingRows(findings.filter(({ severity }) => severity !== "info")));
  byId("evidence").querySelector("ul").replaceChildren(...findingRows(findings.filter(({ severity }) => severity === "info")));
}

function showProblem(problem) {
  for (const note of document.querySelectorAll(".problem.beside")) note.remove();
  for (const field of document.querySelectorAll("[aria-invalid]")) field.ariaInvalid = null;
  for (const note of document.querySelectorAll(".problem")) if (!note.closest("#delay")) note.textContent = "";
  if (!problem) return;
  const form = byId(problem.form);
  const field = form.elements?.namedItem(problem.field);
  let note = form.querySelector(".problem");
  if (field?.closest("label")) {
    note = element("p", "problem beside");
    note.role = "alert";
    (field.closest(".sweep") ?? field.closest("label")).append(note);
    field.closest("details")?.setAttribute("open", "");
  }
  note.textContent = problem.text;
  if (field) field.ariaInvalid = "true";
  note.scrollIntoView({ block: "nearest" });
}

function showPractice(actions) {
  byId("practice").hidden = !actions;
  const buttons = (actions ?? []).map((action) => wishButton("practice", { action }, "", action));
  byId("practice").querySelector("span").replaceChildren(...buttons);
}

// Set up

function showSetUp({ folder, choices, values }) {
  const form = byId("new");
  byId("folder").textContent = folder;
  byId("identity").textContent = choices ? `Connected to ${choices.identity}` : "";
  byId("simulate").hidden = Boolean(choices);
  form.hidden = !choices;
  fill(byId("connect"), values);
  if (!choices) return;
  offer(form.elements.method, choices.methods);
  offer(form.elements.channel, choices.channels);
  offer(byId("kits"), choices.kits);
  offer(byId("thrus-offered"), choices.thrus);
  form.elements.kit.placeholder = choices.usual_kit || "built in, or a file here";
  while (byId("ends").children.length > choices.port_count) byId("ends").lastChild.remove();
  for (let port = byId("ends").children.length + 1; port <= choices.port_count; port++) {
    const end = Object.assign(element("select"), { name: `end_${port}` });
    offer(end, [["", "not stated"], ["male", "male (pin)"], ["female", "female (socket)"]]);
    byId("ends").append(element("label", "", `Cable end at port ${port}`, end));
  }
  fill(form, values);
  showWhatApplies();
}

function showWhatApplies() {
  const { ports, method, unit, kit, cross_check: crossCheck, closing_short: closingShort } = byId("new").elements;
  const used = (ports.value.trim() || "1,2").split(/[ ,]+/).map(Number);
  const hasUnit = unit.value.trim() !== "";
  [...byId("ends").children].forEach((label, index) => (label.hidden = hasUnit || !used.includes(index + 1)));
  const offersSolr = [...method.options].some((option) => option.value === "solr");
  byId("known-thru").hidden = hasUnit || !(method.value === "solt" || (!method.value && !offersSolr));
  kit.disabled = crossCheck.disabled = closingShort.disabled = hasUnit;
}

function showCalibrations(calibrations) {
  const rows = calibrations.map(({ file, verdict, severity, about, age, usable, resumable, parts }) => {
    const action = (key, words, fields = {}) => {
      const made = button(key, "", words);
      made.dataset.fields = JSON.stringify({ file, ...fields });
      return made;
    };
    const actions = usable ? [action("use", "Use"), action("recheck", "Check")] : [];
    if (resumable) actions.push(action("resume", "Resume"));
    const again = parts.map((part) => action("redo", `${part.includes("-") ? "Thru" : "Port"} ${part}`, { part }));
    if (again.length) actions.push(element("details", "", element("summary", "", "Redo in part"), ...again));
    return element(
      "li",
      severity,
      element("p", "title", element("b", "", file), element("span", "", age)),
      element("p", "says", verdict),
      element("p", "quiet", about),
      element("div", "row", ...actions),
    );
  });
  byId("calibrations").querySelector("ul").replaceChildren(...(rows.length ? rows : [element("p", "", "None yet.")]));
}

// Calibrate

function showPlan(steps) {
  const marks = { done: "●", suspect: "!" };
  const rows = (steps ?? []).map((step) => {
    const words = element("span", "words", step.title, element("small", "", step.note));
    const row = button(step.number, step.state, element("span", "number", step.number), words);
    row.append(element("span", "mark", marks[step.state] ?? ""));
    row.title = `Go to step ${step.number} (${step.state})`;
    if (step.present) row.setAttribute("aria-current", "step");
    return element("li", "", row);
  });
  byId("plan").replaceChildren(...rows);
  const present = byId("plan").querySelector("[aria-current]");
  if (present) document.querySelector("aside").scrollTop = present.offsetTop - innerHeight / 2;
}

// Green needs both: the right thing, and that it holds still.
function showLive(live) {
  const looks = live?.looks;
  const outcome = looks?.outcome === "right" && live.state !== "still" ? "" : looks?.outcome;
  byId("looks").className = outcome ?? "";
  byId("looks").dataset.mark = MARKS[outcome] ?? "…";
  setText(byId("looks"), looks?.sentence ?? "");
  byId("live").hidden = !live;
  if (!live) return;
  const isOff = live.state === "off";
  byId("live").className = live.state;
  setText(byId("steadiness"), live.text);
  setText(byId("live-switch"), isOff ? "Start live trace" : "Pause");
  byId("live-switch").dataset.key = isOff ? "start-live" : "stop-live";
}

function showMarkers(markers) {
  const { rows = [], problem = "" } = markers ?? {};
  byId("readings").replaceChildren(
    ...rows.map((row, index) => element("tr", "", ...row.map((cell) => element(index ? "td" : "th", "", cell)))),
  );
  const field = byId("display").elements.markers;
  if (problem || field.ariaInvalid) setText(byId("display").querySelector(".problem"), problem);
  field.ariaInvalid = problem ? "true" : null;
}

function showFigures(figures) {
  byId("figures").hidden = !figures;
  byId("figures").querySelector("b").textContent = figures ? `${figures.step}:` : "";
  byId("figures").querySelector("span").textContent = figures?.text || "Done.";
}

function showDelay(delay) {
  const form = byId("delay");
  form.hidden = !delay;
  if (!delay) return;
  offer(form.elements.thru, delay.thrus);
  form.querySelector(".problem").textContent = delay.problem;
}

// The solved calibration, and File

function showResult(result) {
  byId("result").hidden = !result;
  document.body.classList.toggle("finished", Boolean(result));
  if (!result) return;
  if (byId("result").dataset.fingerprint !== result.fingerprint) {
    // What was entered for another calibration, such as Force, does not hold for this one.
    byId("result").dataset.fingerprint = result.fingerprint;
    const { name, channel } = result.wish;
    const push = byId("push");
    push.reset();
    push.elements.name.value = name;
    push.elements.channel.value = channel ?? 1;
    push.elements.activate.checked = channel !== null;
    byId("report").elements.number.value = byId("new").elements.name.value = "";
  }
  byId("push").hidden = !result.can_push;
  const report = byId("report");
  offer(report.elements.lot, [["", "none"], ...result.lots.map((lot) => [lot, lot])]);
  report.elements.lot.closest("label").hidden = !result.lots.length;
  const { approver = "", lot } = result.values;
  fill(report, { approver, lot: result.lots.includes(lot) ? lot : "" });
  if (document.body.dataset.screen === "file") return;
  byId("thrus-heading").hidden = !result.thrus.length;
  drawCharts(byId("thrus"), result.thrus);
  drawCharts(byId("terms"), result.terms);
}

function showOutcome(form, outcome) {
  const box = byId(form).querySelector(".outcome");
  box.replaceChildren();
  byId(form).querySelector(":scope > a")?.toggleAttribute("hidden", !outcome);
  if (!outcome) return;
  box.append(
    element("p", `verdict ${outcome.severity ?? ""}`, outcome.text),
    element("p", "quiet", outcome.detail ?? ""),
    element("ul", "findings", ...findingRows(outcome.findings ?? [])),
  );
}

// Measure

function showJob(job) {
  byId("start").hidden = !job;
  if (!job) return;
  offer(byId("lots"), job.lots);
  offer(byId("limit-files"), job.limits);
  fill(byId("start"), job.values);
}

function showDisplay({ format, parameters, markers, stored }) {
  const form = byId("display");
  if (byId("parameters").textContent !== parameters.map(([name]) => name).join("")) {
    const box = (name) => Object.assign(element("input"), { type: "checkbox", name });
    byId("parameters").replaceChildren(...parameters.map(([name]) => element("label", "", box(name), name)));
  }
  for (const [name, isShown] of parameters) form.elements[name].checked = isShown;
  form.elements.format.value = format;
  if (document.activeElement !== form.elements.markers) form.elements.markers.value = markers;
  byId("forget").hidden = !stored;
  byId("forget").textContent = `Clear ${stored}`;
}

function showLot(lot) {
  const isNew = lot && byId("lot").hidden;
  for (const id of ["lot", "device", "display"]) byId(id).hidden = !lot;
  if (!lot) return;
  const cut = lot.rows.length < lot.found ? ` These are the latest ${lot.rows.length} of ${lot.found}.` : "";
  byId("lot").querySelector("p").textContent = `Saved in ${lot.file}.${cut} Choose a device to compare with it.`;
  if (document.activeElement !== byId("find")) byId("find").value = lot.sought;
  const rows = lot.rows.map(({ name, outcome, warnings, reason, figures, stale }) => {
    const words = [(outcome || "saved") + (stale ? "?" : ""), warnings ? "⚠" : ""].join(" ").trim();
    const look = stale || (outcome === "pass" && warnings) ? "too-close" : outcome.replace(" ", "-");
    const row = wishButton("store", { name }, look, element("span", "words", name), element("span", "outcome", words));
    row.title = [stale, reason, figures, warnings].filter(Boolean).join("\n");
    return element("li", "", row);
  });
  byId("lot").querySelector("ol").replaceChildren(...rows);
  if (isNew) nameField().focus();
}

function showMeasured(name) {
  if (name !== null && nameField().value.trim() === name) nameField().value = "";
}
