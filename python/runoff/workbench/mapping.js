// The mapping's page. Users' text only ever becomes a text node.
const byId = (id) => document.getElementById(id);
const mapping = JSON.parse(byId("mapping").textContent);
function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat());
  return node;
}
const inWords = (choice) => ({ "?": "Choose…", others: "not read" })[choice] ?? choice;
const roleInWords = (role) => inWords(role).replace(/^-/, "taken off ").replaceAll("_", " ");

function choices(name, rows, optionsOf, words) {
  byId(name).append(...rows.map((row) => el("tr", {}, el("td", { className: "strong" }, row.name),
    el("td", {}, el("select", { name: row.name, ariaLabel: row.name, onchange: showTotals },
      [...new Set([...(row.value === "?" ? ["?"] : []), ...optionsOf(row), row.value])].map((own) => new Option(words(own), own, false, own === row.value)))),
    el("td", { className: "note" }, row.holds))));
}

async function ask(action) {
  const given = (name) => [...byId(name).querySelectorAll("select")].map(({ value }) => ({ value }));
  const headers = { "Content-Type": "application/json", "X-Runoff-Token": new URLSearchParams(location.search).get("token") };
  const response = await fetch(`/api/${action}`, { method: "POST", headers, body: JSON.stringify({ columns: given("columns"), settings: given("settings") }) })
    .catch(() => null);
  return response ? response.json() : { error: "The workbench has stopped." };
}
const say = (lines, className = "") => lines.map((line) => el("li", { className }, line));

let latest = 0;
async function showTotals() {
  const mine = ++latest;
  byId("save").disabled = true;
  for (const box of document.querySelectorAll("select")) box.classList.toggle("overridden", box.value === "?");
  const answer = await ask("totals");
  if (mine !== latest) return;
  byId("totals").replaceChildren(...(answer.error ? say([answer.error], "unusual") : [...say(answer.lines), ...say(answer.warnings, "note")]));
  byId("save").disabled = Boolean(answer.error);
}

byId("save").onclick = async () => {
  byId("save").disabled = true;
  byId("totals").append(...say(["Valuing it…"]));
  const { error } = await ask("save");
  if (error) byId("totals").replaceChildren(...say([error], "unusual"));
  else location.reload();
};
byId("refusal").textContent = mapping.refusal;
byId("file").textContent = `It is saved as ${mapping.file}`;
byId("rows").append(...mapping.rows.map((cells, i) => el("tr", {}, cells.map((cell) => el(i ? "td" : "th", { className: "key" }, cell)))));
choices("columns", mapping.columns, () => mapping.roles, roleInWords);
choices("settings", mapping.settings, (row) => row.choices, inWords);
showTotals();
