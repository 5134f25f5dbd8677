// The workbench's tabs: the report's tables and charts, with controls in them.
const stale = (what, isStale = !view.is_as_built) => isStale && el("p", { className: "notice" }, `${what} from before your changes. Publish, or reload after saving, to bring them up to date.`);
const decisions = () => view.decisions.map((row) => ({ ...row, values: JSON.parse(row.entry) }));

function claimAction(row, list) {
  const isExcluded = decisions().some((own) => own.values.claim_id === row.claim_id);
  return action(`${list} ${row.claim_id}`, isExcluded ? "Include" : "Exclude", () => ({ kind: "claim", claim_id: row.claim_id, exclude: !isExcluded }),
    { ariaLabel: `${isExcluded ? "Include" : "Exclude"} claim ${row.claim_id}` });
}

function factorsTab(d) {
  const editing = {
    link: (link) => action(`link ${link.measure} ${link.origin} ${link.delay}`, factor(link.value), () => ({
      kind: "link_ratio", method: `${link.measure}_chain_ladder`, origin: link.origin, delay: `${link.delay}`,
      exclude: link.status !== "excluded", every_method: chosen.reach === "every",
    }), { className: "ratio", ariaPressed: `${link.status === "excluded"}`,
      ariaLabel: `Exclude the ${link.measure} ratio ${factor(link.value)} of ${period(link.origin)} at delay ${link.delay}` }),
    factor: (f) => {
      const delay = f.is_tail ? "tail" : `${f.delay}`;
      return typedCell(`factor ${f.method} ${delay}`, `${words(f.method)}, ${f.is_tail ? "tail" : `delay ${delay}`}`, f.factor.toFixed(4), { kind: "factor", method: f.method, delay });
    },
  };
  const shares = ["paid", "incurred"].map((measure) => {
    const own = d.weights.filter((w) => !w.method.startsWith("transitional") && w.method.startsWith("incurred") === (measure === "incurred"));
    const total = sum(d.reserves.filter((r) => r.method === `${measure}_chain_ladder`), "reserve");
    return total != null && `The ${measure} chain ladder gives ${money(total)}; methods on ${measure} have ${percent((sum(own, "weight") ?? 0) / distinct(d.weights, "origin").length)} of the weight, on average. `;
  });
  return d.links.length === 0 ? note("There are no link ratios.") : el("div", { className: "factors" },
    choice("reach", "Click a ratio to exclude it from", [["own", "its own chain ladder"], ["every", "every method, transitional too"]], () => null),
    note("Type over a factor or a tail to set it, and clear it to go back. ", shares), linkRatios(d, editing), development(d));
}

function ratiosTab(d) {
  const rows = view.details.ratios.map(([delay, ratio, value, source, reason]) => ({ delay, ratio, value, source, reason }));
  if (!rows.length) return note("The transitional method does not run on this segment.");
  const first = ["settle_ratio", "open_liab", "open_paid", "next_est"];
  const names = [...new Set([...first, ...distinct(rows, "ratio")])];
  return [topic("Transitional ratios", note(`A delay here is ${view.state_months} month${view.state_months > 1 ? "s" : ""}, counted from the report of a claim. Type over a value to set it, and clear it to go back.`), choice("ratio", "Ratio", names.map((name) => [name, name]), (ratio) => {
    const own = rows.filter((row) => row.ratio === ratio);
    const [from, to, value] = ["From delay", "to delay", "Value"].map((title) => el("input", { className: "typed", name: `range ${title}`, autocomplete: "off" }));
    const send = () => edit(value, { kind: "ratio", ratio, delay: from.value, to_delay: to.value, value: value.value });
    return [el("div", { className: "row", onkeydown: (event) => event.key === "Enter" && event.target.tagName === "INPUT" && send() },
      [from, to, value].map((input) => el("label", {}, input.name.slice(6), " ", input)), el("button", { className: "small", name: "range", onclick: send }, "Set"),
      el("span", { className: "note" }, "With no delays, it is for all.")),
    pair(table(["Delay", "From", "Value"], own.map((row) => [row.delay, { text: row.source, title: row.reason ?? "" },
      { className: row.source.startsWith("override") ? "overridden" : "",
        text: typedCell(`ratio ${ratio} ${row.delay}`, `${ratio} at delay ${row.delay}`, row.value?.toFixed(4) ?? "", { kind: "ratio", ratio, delay: `${row.delay}` }) }]), { keys: 2 }),
    chart(`${ratio} by delay`, [{ x: pluck(own, "delay"), y: pluck(own, "value"), mode: "lines+markers" }]))];
  })), adequacy(d)];
}

function weightsTab(d) {
  const every = distinct(d.reserves, "method").filter((method) => method !== "selected");
  const shown = ranked(every.filter((method) => MAIN.test(method) || method === chosen.method || d.weights.some((w) => w.method === method)));
  const set = (origin) => decisions().filter((row) => row.table === "selection_weights" && row.values.segment != null && row.values.basis === basis && row.values.origin === origin);
  const reserve = (origin, method) => sum(d.reserves.filter((row) => row.method === method && (!origin || row.origin === origin)), "reserve");
  const line = (origin) => [origin ? period(origin) : "All origins", ...shown.map((method) => {
    const own = origin ? d.weights.find((w) => w.origin === origin && w.method === method) : set().find((row) => row.values.method === method)?.values;
    const title = `Weight of ${words(method)} for ${origin ? period(origin) : "all origins"}`;
    return { title: own?.reason ?? "", className: set(origin).length ? "overridden" : "", text: [el("span", { className: "note" }, money(reserve(origin, method)), " "),
      typedCell(`weight ${method} ${origin ?? "all"}`, title, own ? `${+own.weight.toFixed(4)}` : origin ? "0" : "", { kind: "weight", method, origin: origin ?? "" })] };
  }), money(reserve(origin, "selected"))];
  const adder = el("select", { name: "method", onchange: () => { chosen.method = adder.value; show(view); } },
    new Option("", ""), every.filter((method) => !shown.includes(method) || method === chosen.method).map((method) => new Option(words(method), method, false, method === chosen.method)));
  return [topic("Weights", note("Beside each weight is that method's reserve. Type one, as 0.5 or 50%, and the others share the rest. Clear one to go back to the defaults."),
    el("label", { className: "choice" }, "Also show ", adder),
    table(["Origin", ...shown.map(words), "Selected"], distinct(d.reserves, "origin").sort().map(line), { total: line() })), methods(d)];
}

function claimsTab(d) {
  if (!d.states.length) return note("The input is a triangle, so there are no claims.");
  const number = el("input", { name: "claim", autocomplete: "off", onkeydown: (event) => event.key === "Enter" && send() });
  const send = () => edit(number, { kind: "claim", claim_id: number.value, exclude: true });
  return [topic("Exclude a claim", note("It is left out of every method's ratios, and stays in the reserve at its case reserve."),
    el("div", { className: "row" }, el("label", {}, "Claim number ", number), el("button", { className: "small", name: "exclude claim", onclick: send }, "Exclude"))),
  largeClaims(d, (row) => claimAction(row, "large"))];
}

const inWords = (entry) => Object.entries(JSON.parse(entry)).map(([key, value]) => `${key.replace("_", " ")} ${key === "delay" && value === -1 ? "tail" : value}`).join(", ");
function decisionsTab(d) {
  const remove = (row, i) => (row.values.segment == null ? "" : action(`remove ${i}`, "Remove", () => ({ kind: "remove", table: row.table, entry: row.entry })));
  return [topic("Decisions", view.decisions.length === 0 ? note("Nothing is excluded or overridden in this segment.")
    : table(["Table", "Entry", "Reason", "Where", ""], decisions().map((row, i) => [words(row.table), inWords(row.entry), row.reason, row.place ?? "", remove(row, i)]), { keys: 4 })),
  el("div", { className: "row" }, el("button", { className: "small", name: "reload", onclick: () => build("reload", {}) }, "Reload"),
    el("span", { className: "note" }, "Reads the seeds and the input again, and keeps your unsaved changes.")), findings(d)];
}

const TABS = {
  Segments: () => [stale("This page is", Math.abs(view.book.reserve - view.book.as_built) >= 0.005),
    topic("Segments, with the most money at stake first", segmentRanking((i) => openSegment(i, "What moved"))), attention(), reading()],
  "What moved": (d) => [stale("The split of the change, and earlier valuations, are"),
    whatMoved(d, (row) => claimAction(row, "moved")) ?? note("There is no earlier valuation to compare with."), ultimates(d)],
  Diagnostics: (d) => [stale("Residuals and backtests are"), diagnostics(d), residuals(d), hindsight(d)],
  Factors: factorsTab,
  "Transitional ratios": ratiosTab,
  Claims: claimsTab,
  Weights: weightsTab,
  Result: (d) => [buildUp(d), sensitivities(d), stale("The figures below are"), ranges(d), components(d), netOfReinsurance(d, basis)],
  Decisions: decisionsTab,
};
