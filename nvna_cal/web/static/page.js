// The page keeps nothing of the work. It asks for the parts that have changed, shows them, and sends choices back.
"use strict";

const NEWS_INTERVAL = 100; // ms, from one request to the next
const LEAST_PAUSE = 10; // ms, which leaves room for the keys however long the drawing takes
// After a choice, the next prompt is held back for this long. A double click or a bouncing pedal then finds nothing.
const DOUBLE_CLICK = 600; // ms
const TYPED_INTO = 'input:not([type="radio"], [type="checkbox"]), select';

let version = 0;
let prompt = null; // the one that can be answered now
let lastChoiceAt = -Infinity;
let lastField = null; // the one that had the focus before its form was sent
let hasEnded = false;

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const isHoldingBack = () => performance.now() - lastChoiceAt < DOUBLE_CLICK;

// Sending choices

function isOffered(key) {
  return prompt !== null && [...prompt.controls, ...prompt.exits, ...prompt.choices.map((each) => each.key)].includes(key);
}

// The field for a device's name stays open, or it would lose what a scanner types during a sweep.
function enableWhatIsOffered() {
  for (const control of document.querySelectorAll("[data-key]")) {
    const part = control.querySelector(control.matches(".always-open") ? "button" : "fieldset") ?? control;
    const isClosed = !isOffered(control.dataset.key);
    if (part.disabled !== isClosed) part.disabled = isClosed;
  }
}

async function choose(key, entries = [], form = null) {
  if (!isOffered(key)) return;
  const answered = prompt;
  prompt = null;
  lastChoiceAt = performance.now();
  enableWhatIsOffered();
  try {
    const body = JSON.stringify({ question: answered.question, key, fields: await asFields(entries) });
    const response = await fetch(address("/reply"), { method: "POST", body });
    // 409 says that another tab was first, and the news will show what it chose.
    if (!response.ok && response.status !== 409) throw new Error(await response.text());
    if (!response.ok && key === "device") showNotMeasured(entries[0][1]);
  } catch (error) {
    if (form) showProblem({ form: form.id, text: `That could not be sent. ${error.message}` });
    prompt ??= answered;
    enableWhatIsOffered();
  }
}

// If this fails, so does the next request for news, which says so.
function wish(key, fields) {
  fetch(address("/wish"), { method: "POST", body: JSON.stringify({ key, fields }) }).catch(() => {});
}

function wishDisplay() {
  wish("display", Object.fromEntries(new FormData(byId("display"))));
}

async function asFields(entries) {
  const fields = {};
  for (const [name, value] of entries) {
    if (value instanceof File) {
      fields[name] = await base64Of(value);
      fields[`${name}_name`] = value.name;
    } else {
      fields[name] = value;
    }
  }
  return fields;
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(new Error(`Choose ${file.name} again.`));
    reader.readAsDataURL(file);
  });
}

function showNotMeasured(name) {
  showProblem({ form: "device", text: `${name} was not measured. Wait until the page is ready, and press Enter.` });
}

// A scanner types into any field that has the focus, and the outcome in view would pass for its device's.
function leaveForName(field, purpose) {
  nameField().focus();
  nameField().select();
  if (!field.value) return;
  showProblem({ form: "device", text: `${field.value} went into ${purpose}, so no device was measured.` });
}

// A name is never kept for later: by then another device may be on.
function sendName(form) {
  nameField().select(); // so that the next scan replaces it
  if (isOffered("device")) choose("device", [...new FormData(form)], form);
  else if (isOffered(ENTER)) choose(ENTER);
  else if (nameField().value !== form.dataset.sent) return showNotMeasured(nameField().value);
  form.dataset.sent = nameField().value;
}

async function explain(link) {
  const note = link.nextElementSibling;
  note.textContent = note.textContent ? "" : await (await fetch(link.href)).text();
}

document.addEventListener("click", (event) => {
  const control = event.target.closest("button[type=button], summary, a.code, .switch input");
  if (!control) return;
  if (event.detail > 0) control.blur(); // or the pedal would press it again
  if (control.matches("a")) {
    event.preventDefault();
    explain(control);
  }
  const fields = JSON.parse(control.dataset.fields ?? "{}");
  if (control.closest("#calibrations")) fields.operator = byId("new").elements.operator.value;
  if (control.closest("#practice")) for (const each of control.parentNode.children) each.classList.toggle("done", each === control);
  if ("wish" in control.dataset) wish(control.dataset.wish, fields);
  if ("key" in control.dataset && event.detail < 2) choose(control.dataset.key, Object.entries(fields));
});

// A foot pedal is a keyboard with one key, usually Enter or the space bar. A scanner types wherever the focus is.
document.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") return event.preventDefault();
  const isCharacter = /^\S$/u.test(event.key) && !event.ctrlKey && !event.metaKey && !event.altKey;
  if (isCharacter && !byId("device").hidden && !event.target.closest(TYPED_INTO)) {
    nameField().focus();
    nameField().select();
  }
  if (!["Enter", " "].includes(event.key) || event.target.closest("input, select, button, a, summary")) return;
  event.preventDefault();
  if (event.repeat) return;
  if (byId("device").hidden || isOffered(ENTER)) choose(ENTER);
  else byId("device").requestSubmit();
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  event.preventDefault();
  if (form.id === "display") return leaveForName(form.elements.markers, "the markers");
  if (form.id === "device") return sendName(form);
  lastField = document.activeElement;
  lastField.blur();
  choose(form.dataset.key, [...new FormData(form)], form);
});

document.addEventListener("input", (event) => (event.target.dataset.edited = "yes"));
byId("new").addEventListener("input", showWhatApplies);
byId("start").addEventListener("input", ({ target }) => {
  const { uncertainty, repeatability, cable_flex: flex } = target.form.elements;
  if (target === uncertainty && !target.checked) repeatability.value = flex.value = "";
  uncertainty.checked ||= Boolean(repeatability.value || flex.value);
});
byId("display").addEventListener("change", wishDisplay);
byId("find").addEventListener("input", ({ target }) => wish("find", { name: target.value }));
byId("find").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  leaveForName(event.target, "the search");
});
byId("store").addEventListener("click", () => wish("store", {}));
byId("forget").addEventListener("click", () => wish("store", { clear: "yes" }));
byId("simulate").addEventListener("click", () => choose("connect", [["address", "sim:pnax"]]));
byId("quit").addEventListener("click", () => fetch(address("/quit"), { method: "POST" }));

byId("charts").addEventListener("marker", ({ detail }) => {
  if (byId("display").hidden) return;
  const field = byId("display").elements.markers;
  field.value = [field.value.trim(), detail].filter(Boolean).join(", ");
  wishDisplay();
});

// Following the news

// In this order, so that the charts are drawn into the room that the other parts leave.
const PARTS = {
  screen: showScreen,
  prompt: (shown) => showPrompt((prompt = shown)),
  plan: showPlan,
  facts: showFacts,
  findings: showFindings,
  warnings: (texts) => byId("warnings").replaceChildren(...texts.map((text) => element("li", "warning", text))),
  progress: (fraction) => Object.assign(byId("progress"), { hidden: fraction === null, value: fraction ?? 0 }),
  setup: showSetUp,
  calibrations: showCalibrations,
  practice: showPractice,
  job: showJob,
  lot: showLot,
  measured: showMeasured,
  display: showDisplay,
  figures: showFigures,
  live: showLive,
  delay: showDelay,
  result: showResult,
  check: (outcome) => showOutcome("check", outcome),
  verify: (outcome) => showOutcome("verify", outcome),
  verification: (charts) => drawCharts(byId("verification"), charts),
  push: (outcome) => showOutcome("push", outcome),
  report: (outcome) => showOutcome("report", outcome),
  problem: showProblem,
  markers: showMarkers,
  charts: (charts) => drawCharts(byId("charts"), charts ?? [], true),
  ended: () => {
    hasEnded = true;
    byId("quit").disabled = true;
    byId("report").querySelector(":scope > a").hidden = true;
  },
};

// From the keyboard, the next key goes where it is needed: to a wrong entry, or else to the lot's name.
function placeFocus(parts) {
  if (!parts.prompt) return;
  const wrong = document.querySelector("fieldset:enabled [aria-invalid]");
  if (wrong && lastField) wrong.focus();
  else if (isOffered("start") && document.activeElement === document.body) byId("start").elements.lot.focus();
  if (wrong) lastField = null;
}

async function news(since) {
  const response = await fetch(address(`/news/${since}`));
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function follow() {
  while (!hasEnded) {
    const askedAt = performance.now();
    const changes = await news(version).catch(() => null);
    byId("offline").hidden = changes !== null;
    if (!changes) {
      showLive(null); // or a green bar would outlast its sweeps
      version = 0;
    }
    // A prompt that offers nothing, such as "Measuring…", need not be held back.
    const next = changes?.parts.prompt;
    const mustWait = next && (next.choices.length || next.controls.length) && isHoldingBack();
    if (changes && !mustWait) {
      version = changes.version;
      for (const [name, show] of Object.entries(PARTS)) {
        if (name in changes.parts) show(changes.parts[name]);
      }
      enableWhatIsOffered();
      placeFocus(changes.parts);
    }
    await pause(Math.max(LEAST_PAUSE, NEWS_INTERVAL - (performance.now() - askedAt)));
  }
}

follow();
