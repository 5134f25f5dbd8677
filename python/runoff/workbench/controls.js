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
  queue = queue.then(work).catch((error) => notify(error)).finally(() => document.body.classList.toggle("busy", --queued));
  return queue;
}

// Refused values stay in their cells, each with its message, until they are mended or Escape is pressed.
const refused = new Map();
function showRefused() {
  document.querySelectorAll("#detail .message").forEach((message) => message.remove());
  [...refused].forEach(([name, { value, message }], i) => {
    const control = named(name);
    if (!control) return;
    if (control.tagName === "INPUT") Object.assign(control, { value, ariaInvalid: "true" });
    control.setAttribute("aria-describedby", `message-${i}`);
    (control.closest(".row") ?? control.parentNode).append(el("span", { className: "message", role: "alert", id: `message-${i}` }, message));
  });
}

function edit(control, change) {
  const [{ name, value }, where] = [control, { segment: view.segment, basis }];
  return inTurn(async () => {
    byId("status").textContent = change.kind === "claim" ? "Valuing. A small claim has to be read from the input…" : "";
    try {
      const answer = await ask("edit", { ...where, ...change });
      refused.delete(name);
      byId("status").textContent = "";
      await show(answer);
    } catch (error) {
      byId("status").textContent = "";
      refused.set(name, { value, message: error.message });
      showRefused();
    }
  });
}

function typedCell(name, title, text, change) {
  const input = el("input", { className: "typed", name, ariaLabel: title, defaultValue: text, inputMode: "decimal", autocomplete: "off",
    onfocus: () => input.select(),
    // Redrawing the page takes a cell away, which must not send what is half typed in it.
    onblur: () => isRedrawing || send(),
    onkeydown: (event) => {
      if (event.key === "Enter") send();
      if (event.key !== "Escape") return;
      Object.assign(input, { value: text, ariaInvalid: null });
      input.dataset.sent = text;
      refused.delete(name);
      showRefused();
    } });
  input.dataset.sent = text;
  function send() {
    if (input.value === input.dataset.sent || input.value === refused.get(name)?.value) return;
    input.dataset.sent = input.value;
    edit(input, { ...change, value: input.value });
  }
  return input;
}
let isRedrawing = false;

const action = (name, text, change, properties = {}) =>
  el("button", { className: "small", name, onclick: (event) => edit(event.currentTarget, change()), ...properties }, text);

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
