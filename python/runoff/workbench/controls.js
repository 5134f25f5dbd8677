// Requests, and the cells that make them. A control's `name` finds it again after the page is redrawn.
const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const named = (name) => document.getElementsByName(name)[0];
let view = null; // the server's last answer
let basis = null;

async function ask(action, body) {
  const options = { headers: { "X-Runoff-Token": token, "Content-Type": "application/json" } };
  const response = await fetch(`/api/${action}`, body ? { ...options, method: "POST", body: JSON.stringify(body) } : options)
    .catch(() => { throw new Error("The workbench has stopped. Start `runoff serve` again."); });
  const answer = await response.json().catch(() => ({ error: "The request is too large." }));
  if (!response.ok) throw Object.assign(new Error(answer.error), answer);
  return answer;
}

// Requests go one at a time, in the order made.
let queue = Promise.resolve();
let queued = 0;
function inTurn(work) {
  document.body.classList.toggle("busy", ++queued);
  queue = queue.then(work).catch(notify).finally(() => document.body.classList.toggle("busy", --queued));
  return queue;
}

// What every request says of the page. A change also names the revision that was on show.
const asked = (to = tab) => ({ segment: view?.segment ?? summary.segments[0].segment, basis, exhibit: TABS[to].exhibit ?? "" });
const asShown = () => ({ ...asked(), revision: view?.revision });

// A value that is refused or questioned stays in its cell with a message, until it is mended or Escape is pressed.
const refused = new Map();
function showRefused() {
  document.querySelectorAll("#detail .message").forEach((message) => message.remove());
  [...refused].forEach(([name, { value, message, insist }], i) => {
    const control = named(name);
    if (!control) return;
    if (control.tagName === "INPUT") Object.assign(control, { value, ariaInvalid: "true" });
    control.setAttribute("aria-describedby", `message-${i}`);
    (control.closest(".row") ?? control.parentNode).append(el("span", { className: "message", role: "alert", id: `message-${i}` }, message,
      insist && [" ", el("button", { className: "small", name: `sure ${name}`, onclick: insist }, "Use it anyway")]));
  });
}

function edit({ name, value }, change) {
  const where = { segment: view.segment, basis };
  return inTurn(async () => {
    byId("status").textContent = change.kind === "claim" ? "Valuing. A small claim has to be read from the input…" : "";
    try {
      const answer = await ask("edit", { ...asShown(), ...where, ...change });
      refused.delete(name);
      byId("status").textContent = "";
      await show(answer);
    } catch (error) {
      byId("status").textContent = "";
      if (error.is_stale) throw error;
      refused.set(name, { value, message: error.message, insist: error.is_question && (() => edit({ name, value }, { ...change, sure: true })) });
      showRefused();
    }
  });
}

function typedCell(name, title, text, change, properties = {}) {
  const input = el("input", { className: "typed", name, ariaLabel: title, defaultValue: text, inputMode: "decimal", autocomplete: "off", change,
    onfocus: () => input.select(),
    // Redrawing the page takes a cell away, which must not send what is half typed in it.
    onblur: () => isRedrawing || send(),
    onpaste: (event) => paste(input, event),
    onkeydown: (event) => {
      if (event.key === "Enter") send();
      if (event.key !== "Escape") return;
      Object.assign(input, { value: text, ariaInvalid: null });
      input.dataset.sent = text;
      refused.delete(name);
      showRefused();
    }, ...properties });
  input.dataset.sent = text;
  function send() {
    if (input.value === input.dataset.sent || input.value === refused.get(name)?.value) return;
    input.dataset.sent = input.value;
    edit(input, { ...change, value: input.value });
  }
  return input;
}
let isRedrawing = false;

// A row or a column from a spreadsheet fills the cells from this one on, as one step. A blank leaves its cell alone.
function paste(input, event) {
  const lines = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "").split(/\r\n|\r|\n/).map((line) => line.split("\t"));
  const cell = input.closest("td");
  if (!cell || lines.flat().length < 2) return;
  event.preventDefault();
  const cells = lines.length === 1 ? [...cell.parentNode.cells] : [...cell.closest("tbody").rows].map((row) => row.cells[cell.cellIndex]);
  const targets = cells.slice(cells.indexOf(cell)).map((own) => own?.querySelector("input.typed")).filter(Boolean);
  const values = lines.flat().map((text) => text.trim());
  if (/^[^\d]*\p{L}[^\d]*$/u.test(values[0])) values.shift(); // the row's own label
  while (values.at(-1) === "") values.pop();
  const message = lines.length > 1 && lines.some((line) => line.length > 1) ? "Paste one row, or one column."
    : values.length > targets.length && `That is ${values.length} values for ${targets.length} cells, so none was taken.`;
  if (message) {
    refused.set(input.name, { value: input.value, message });
    return showRefused();
  }
  const edits = values.map((value, i) => ({ ...targets[i].change, value })).filter((own) => own.value !== "");
  if (edits.length) edit(input, { edits });
}

const action = (name, text, change, properties = {}) =>
  el("button", { className: "small", name, onclick: (event) => edit(event.currentTarget, change()), ...properties }, text);
const figureButton = (name, text, title, change) => action(name, text, () => change, { className: "ratio", title, ariaLabel: `${title}: ${text}` });

// Labelled fields and a button. Each field is a key of the change, a label, and its options or properties.
function formRow(name, fields, verb, change) {
  const controls = fields.map(([key, , own = {}]) => (Array.isArray(own)
    ? el("select", { name: `${name} ${key}` }, own.map(([value, text]) => new Option(text, value)))
    : el("input", { className: "typed", name: `${name} ${key}`, autocomplete: "off", ...own })));
  const button = action(name, verb, () => change(Object.fromEntries(fields.map(([key], i) => [key, controls[i].value]))));
  return el("div", { className: "row", onkeydown: (event) => { if (event.key === "Enter" && event.target.tagName === "INPUT") button.click(); } },
    fields.map(([, text], i) => el("label", {}, text, " ", controls[i])), button);
}

const decisions = (table) => view.decisions.filter((row) => !table || row.table === table).map((row) => ({ ...row, values: JSON.parse(row.entry) }));
// A row for every segment is changed in its file, as the page shows only one segment's part of its effect.
const removeButton = (row) => (row.values.segment == null && summary.segments.length > 1 && row.values.kind !== "margin" ? ""
  : action(`remove ${row.table} ${row.entry}`, "Remove", () => ({ kind: "remove", table: row.table, entry: row.entry })));
const renewButton = (row) => ["adjustments", "selected_ultimates"].includes(row.table) && row.values.decided_at !== run.valuation_date && removeButton(row)
  && [action(`renew ${row.table} ${row.entry}`, "Choose again", () => ({ kind: "renew", table: row.table, entry: row.entry })), " "];
const decisionList = (rows) => rows.length > 0
  && table(["Row", "Reason", ""], rows.map((row) => [inWords(row.values), row.reason, [renewButton(row), removeButton(row)]]), { keys: 2 });
const notices = (d, ...codes) => groups(d.findings.filter((row) => codes.includes(row.code)), "message").map(([message]) => el("p", { className: "notice" }, message));

// The arrow keys move between the controls of a table.
document.addEventListener("keydown", (event) => {
  const [down, across] = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key] ?? [];
  const { target } = event;
  const cell = target.closest?.("td");
  const isTyping = target.tagName === "INPUT" && target.selectionEnd - target.selectionStart < target.value.length;
  if (down == null || !cell || event.altKey || event.shiftKey || (across && isTyping)) return;
  const { rows } = cell.closest("table");
  for (let [row, column] = [cell.parentNode.rowIndex + down, cell.cellIndex + across]; rows[row]?.cells[column]; row += down, column += across) {
    const next = rows[row].cells[column].querySelector("button, input");
    if (next) {
      event.preventDefault();
      return next.focus();
    }
  }
});
