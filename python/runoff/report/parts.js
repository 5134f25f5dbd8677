// Formats, tables and charts. Users' text only ever becomes a text node.
const data = (id) => JSON.parse(document.getElementById(id).textContent);
const summary = data("summary");
const run = summary.run[0];
const COLOURS = ["#1f3a5f", "#e08a1e", "#2f8f83", "#b5483a", "#7a68ae", "#8b96a2", "#5a9bd4"];

const sum = (rows, key) =>
  rows.some((row) => row[key] != null) ? rows.reduce((total, row) => total + (row[key] ?? 0), 0) : null;
const percentOf = (value) => (value == null ? "–" : `${(100 * value).toFixed(1)}%`);
const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];
const groups = (rows, key) => distinct(rows, key).map((value) => [value, rows.filter((row) => row[key] === value)]);
const pluck = (rows, key) => rows.map((row) => row[key]);

const fixed = (places, signDisplay = "negative") => {
  const format = new Intl.NumberFormat("en", { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay });
  return (value) => (value == null ? "–" : format.format(value));
};
const pennies = summary.segments.every((s) => Math.abs(s.paid ?? s.ibnr ?? 0) < 10000) ? 2 : 0;
const money = fixed(pennies);
const change = fixed(pennies, "exceptZero");
const factor = fixed(3);
const exact = (value) => new Intl.NumberFormat("en", { maximumFractionDigits: 10 }).format(value);
const percent = (value, sign) => (Number.isFinite(value) ? `${fixed(sign ? 1 : 0, sign)(100 * value)}%` : "–");
const brief = (value) => new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format(value);
const day = (date) => new Date(date).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
const words = (name) =>
  (name[0].toUpperCase() + name.slice(1))
    .replaceAll("_", " ")
    .replace(/bornhuetter ferguson/i, "Bornhuetter-Ferguson")
    .replace(/cape cod/i, "Cape Cod")
    .replace(/\b(benktander|taylor|beard|munich|sherman|clark|weibull)\b/, (author) => author[0].toUpperCase() + author.slice(1))
    .replace(/\bldf$/, "LDF")
    .replace("ibnr", "unreported");

function period(date) {
  const [year, month] = date.split("-").map(Number);
  if (run.triangle_grain === 12) return month === 1 ? `${year}` : `${year}/${`${year + 1}`.slice(2)}`;
  return run.triangle_grain === 3 && !run.fiscal_offset && month % 3 === 1 ? `${year} Q${(month + 2) / 3}` : date.slice(0, 7);
}

const span = (row) => `${row.from_age}–${row.to_age}`;
// A row of an assumption table, less its segment and reason.
function inWords(values) {
  const said = {
    segment: () => null, to_age: () => null, format_version: () => null,
    basis: (basis) => `${basis} basis`, method: words, kind: words, name: (name) => `“${name}”`, ratio: (name) => name,
    origin: (date) => `origin ${period(date)}`, from_age: () => `${span(values)} months`,
    delay: (delay) => (delay === -1 ? "tail" : `delay ${delay}`), curve: (name) => `${words(name)} curve`,
    hold: () => "hold the last published ultimate", ibnr: (amount) => `IBNR ${exact(amount)}`,
    decision: (word) => word, from_date: (date) => `from ${date.slice(0, 7)}`, to_date: (date) => `to ${date.slice(0, 7)}`, term: (years) => `term ${years} years`,
    decided_at: (date) => `made for ${date}`, until: (date) => `until ${date}`,
  };
  const last = ["basis", "decided_at", "until"];
  return Object.entries(values).sort(([a], [b]) => last.indexOf(a) - last.indexOf(b))
    .map(([key, value]) => (said[key] ? said[key](value)
      : `${key.replaceAll("_", " ")} ${/loss_ratio$|^(change|escalation)$/.test(key) ? `${+(100 * value).toFixed(4)}%` : typeof value === "number" ? exact(value) : value}`))
    .filter(Boolean).join(", ");
}

function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}
const note = (...text) => el("p", { className: "note" }, text);
const pair = (...two) => el("div", { className: "pair" }, two);
const topic = (title, ...content) => [el("h3", {}, title), content];

const byRank = (rows) => rows.toSorted((a, b) => a.rank - b.rank);
const atStake = (row) => row.affected_amount ? el("span", { className: "stake" }, brief(Math.abs(row.affected_amount))) : null;

// A drop-down and what it shows. Each choice is remembered from one segment to the next.
const chosen = {};
function choice(name, title, options, draw) {
  const current = () => (options.some(([value]) => value === chosen[name]) ? chosen[name] : options[0][0]);
  const shown = el("div", {}, draw(current()));
  const printed = el("span", { className: "printed" }, options.find(([value]) => value === current())[1]);
  const box = el("select", { name, onchange: () => { chosen[name] = box.value; printed.textContent = box.selectedOptions[0].text; refill(shown, draw(box.value)); } },
    options.map(([value, text]) => new Option(text, value, false, value === current())));
  return [el("label", { className: "choice" }, title, " ", box, printed), shown];
}
function refill(node, ...content) {
  node.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  node.replaceChildren(...el("div", {}, content).childNodes);
  return drawCharts();
}
const heat = (share) => `background: rgba(${share > 0 ? "214,96,77" : "67,147,195"},${0.5 * Math.min(Math.abs(share), 1)})`;
const medianOf = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
};
// For each delay, how far a value stands from its column's median, from -1 to 1.
const againstColumn = (cells, key, least) => new Map(groups(cells.filter((cell) => cell[key] != null), "delay").map(([delay, own]) => {
  const median = medianOf(pluck(own, key));
  const reach = Math.max(least(median), ...own.map((cell) => Math.abs(cell[key] - median)));
  return [delay, (value) => (value - median) / (reach || 1)];
}));

// The first `keys` columns are text. A cell is a value, or an object of properties with `text`.
function table(header, rows, { keys = 1, total = null } = {}) {
  const line = (tag, cells, className = "") =>
    el("tr", { className }, cells.map((cell, i) => {
      const { text, className = "", ...rest } = cell?.constructor === Object ? cell : { text: cell };
      return el(tag, { ...rest, className: `${i >= keys ? "number" : i ? "" : "key"} ${className}` }, text);
    }));
  return el("div", { className: "scroll" }, el("table", {},
    el("thead", {}, line("th", header)),
    el("tbody", {}, rows.map((row) => line("td", row)), total && line("td", total, "total"))));
}

// Plotly reads a little HTML in its labels.
const label = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const waiting = [];

function chart(title, traces, { x = {}, y = {}, height = 290, ...layout } = {}) {
  const plot = el("div", { className: "plot", role: "img", ariaLabel: title });
  const axis = (own) => ({ automargin: true, gridcolor: "#e8ebef", zerolinecolor: "#aab3bd", fixedrange: true, exponentformat: "B", ...own });
  waiting.push(() => Plotly.newPlot(plot, traces, {
    height, xaxis: axis(x), yaxis: axis(y), colorway: COLOURS, margin: { l: 8, r: 12, t: 8, b: 8 },
    font: { family: "system-ui, sans-serif", size: 11, color: "#1c2733" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" }, ...layout,
  }, { displayModeBar: false, responsive: true }));
  return el("figure", {}, el("h4", {}, title), plot);
}
// Each row is a name, an amount and a colour, from the bottom up.
const bars = (title, rows, height) => chart(title, [{
  type: "bar", orientation: "h", y: rows.map(([name]) => label(name)), x: pluck(rows, 1), marker: { color: pluck(rows, 2) },
  text: pluck(rows, 1).map(brief), textposition: "auto", cliponaxis: false, hovertemplate: "%{y}: %{x:,.0f}<extra></extra>",
}], { height, y: { dtick: 1, ticksuffix: " " }, margin: { l: 8, r: 40, t: 8, b: 8 } });
const drawCharts = () => Promise.all(waiting.splice(0).map((draw) => draw()));
const level = (y) => [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#1c2733", width: 1, dash: "dot" } }];

// Charts are drawn for the screen's width. A view box lets them shrink to the page's.
addEventListener("beforeprint", () => document.querySelectorAll(".plot .main-svg").forEach((svg) => {
  const [width, height] = ["width", "height"].map((name) => svg.getAttribute(name));
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.parentNode.style.setProperty("--shape", `${width} / ${height}`);
}));
