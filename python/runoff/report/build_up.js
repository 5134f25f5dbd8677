// From case reserves to the selected reserve, and the claims that stand apart.
const COMPONENTS = {
  case_reserves: ["Case reserves", "as the handlers hold them"],
  expected_revision: ["Expected revision", "what estimates like today's have gone on to cost"],
  large_claims: ["Large claims", "revision above the threshold, and claims that will turn out large"],
  nominal_claims: ["Nominal claims", "nil, token and formula estimates, valued by count"],
  reopenings: ["Reopenings", "and payments on closed claims"],
  unreported_claims: ["Unreported claims", "or not yet recorded"],
  catastrophes: ["Catastrophes", "named by the column event: their revision, and their unreported claims"],
  lifetime_claims: ["Lifetime claims", "as annuities, beyond their estimates, with those yet to be awarded"],
  other_methods: ["Other methods", "from the transitional reserve to the selected blend"],
  development: ["Development", "not split: there is no transitional reserve"],
  selected_tail: ["Tail", "put on the selected ultimates"],
  chosen_ultimates: ["Chosen ultimates", "from the methods' figure to the actuary's"],
  adjustments: ["Adjustments", "to the best estimate"],
};
const componentsOf = (rows) => Object.keys(COMPONENTS).map((name) => [name, rows.filter((row) => row.component === name)])
  .filter(([, own]) => own.some((row) => Math.abs(row.amount) >= 0.005));

function waterfall(rows) {
  const steps = componentsOf(rows).map(([name, own]) => [COMPONENTS[name][0], sum(own, "amount")]);
  const total = sum(rows, "amount");
  return chart("From case reserves to the selected reserve", [{
    type: "waterfall", orientation: "h", y: [...steps.map(([name]) => name), "Selected reserve"], x: [...steps.map(([, amount]) => amount), total],
    measure: [...steps.map(() => "relative"), "total"], text: [...steps.map(([, amount]) => brief(amount)), brief(total)], textposition: "outside", cliponaxis: false,
    increasing: { marker: { color: COLOURS[0] } }, decreasing: { marker: { color: COLOURS[3] } }, totals: { marker: { color: COLOURS[1] } },
    connector: { line: { color: "#aab3bd", width: 1 } }, hovertemplate: "%{y}: %{text}<extra></extra>",
  }], { height: 80 + 26 * steps.length, y: { autorange: "reversed", ticksuffix: " " }, margin: { l: 8, r: 44, t: 8, b: 8 }, showlegend: false });
}

const buildUpTotals = (rows) => componentsOf(rows).length > 0 && pair(waterfall(rows), el("figure", {}, el("h4", {}, "What each step is"),
  table(["Step", "", "Amount"], componentsOf(rows).map(([name, own]) => [COMPONENTS[name][0], { text: COMPONENTS[name][1], className: "note" }, money(sum(own, "amount"))]),
    { keys: 2, total: ["Selected reserve", "", money(sum(rows, "amount"))] })));

function buildUp(d) {
  const names = componentsOf(d.build_up).map(([name]) => name);
  const cells = (rows) => [...names.map((name) => sum(rows.filter((row) => row.component === name), "amount")), sum(rows, "amount")].map(money);
  return names.length > 0 && topic("Build-up", buildUpTotals(d.build_up), el("details", {}, el("summary", {}, "By origin"),
    table(["Origin", ...names.map((name) => COMPONENTS[name][0]), "Selected"], groups(d.build_up, "origin").map(([origin, rows]) => [period(origin), ...cells(rows)]))));
}

const KINDS = { tail: "Tail", ultimate: "Ultimate", ibnr: "IBNR", loss_ratio: "Loss ratio", hold: "Last ultimate held", best_estimate: "Adjustment", margin: "Margin" };
function choices(d) {
  const [margins, rows] = [true, false].map((wanted) => d.choices.filter((row) => (row.kind === "margin") === wanted));
  const selected = sum(d.reserves.filter((row) => row.method === "selected"), "reserve");
  const lines = (own) => groups(own, "source").map(([, same]) => [KINDS[same[0].kind] + (same[0].name ? `: ${same[0].name}` : ""),
    same.length > 1 ? "Several" : period(same[0].origin), same[0].reason, change(sum(same, "amount"))]);
  const total = (name, amount) => [name, "", "", money(amount)].map((text) => ({ text, className: "strong" }));
  return d.choices.length > 0 && topic("From the methods' figure to the actuary's", table(["", "Origin", "Reason", "Amount"], [
    total("The methods' figure", selected - (sum(rows, "amount") ?? 0)), ...lines(rows), total("Selected reserve", selected), ...lines(margins),
  ], { keys: 3 }), margins.length > 0 && note("A margin is booked beside the selected reserve, and is in no other figure."));
}

function largeClaims(d, action = null) {
  const rows = d.large.toSorted((a, b) => b.is_excluded - a.is_excluded || b.case_reserve - a.case_reserve || b.peak - a.peak);
  return rows.length > 0 && topic("Large claims",
    note(rows[0].threshold != null && `No claim counts for more than ${money(rows[0].threshold)} in a transitional ratio. `,
      rows[0].claims > rows.length && `These are ${rows.length} of ${rows[0].claims}, open ones first; the workbook has them all.`),
    table(["Claim", "Origin", "Status", "Largest size", "Paid", "Case reserve", "Reserve", ...(action ? [""] : [])], rows.map((row) => [row.claim_id, period(row.origin),
      row.status + (row.is_excluded ? ", excluded" : row.event ? `, in ${row.event}` : row.yearly_payment != null ? ", for life" : ""), ...[row.peak, row.paid, row.case_reserve, row.reserve].map(money), ...(action ? [action(row)] : [])]), { keys: 3 }));
}
