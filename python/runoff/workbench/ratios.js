// The transitional ratios, in plain words, with the most money first.
const RATIOS = {
  settle_ratio: ["Cost on settling", "What claims cost as they settle, over their estimates a period before"],
  open_liab: ["Revision of open claims", "Payments and new estimates of claims that stay open, over their estimates a period before"],
  open_paid: ["Payments on open claims", "What claims that stay open pay in a period, over their estimates"],
  next_est: ["Estimates about to settle", "The estimates that come to be settled in the period after next, over those staying open"],
  next_paid: ["Paid about to settle", "The share of open claims' payments to date that is on claims about to settle"],
  settle_est: ["Estimate left on settling", "What is still held on claims as they settle, over their estimates a period before"],
  closed_liab: ["Revision of closed claims", "Payments and new estimates of closed claims, over the estimates left on them"],
  closed_est: ["Estimates kept on closed claims", "The share of those estimates that is still held a period later"],
  split_est: ["Today's estimates about to settle", "The share of open estimates that settles in the next period"],
  split_paid: ["Today's paid about to settle", "The share of open claims' payments to date that is on those claims"],
  nil_paid: ["Payments after closing", "On closed claims with no estimate, over all that closed claims have paid"],
  nil_est: ["Estimates set after closing", "On closed claims that had none, over all that closed claims have paid"],
  reopen_paid: ["Payments on reopening", "Over all that closed claims have paid"],
  reopen_est: ["Estimates on reopening", "Over all that closed claims have paid"],
  reopen_carried: ["Paid on claims that reopen", "The share of closed claims' payments to date that goes back to the open claims"],
  reopen_released: ["Estimates released on reopening", "The share of closed claims' estimates that reopened claims take with them"],
  late_open_paid: ["Paid on open claims recorded late", "An amount for each claim recorded in a usual period"],
  late_open_est: ["Estimates of open claims recorded late", "An amount for each claim recorded in a usual period"],
  late_closed_paid: ["Paid on closed claims recorded late", "An amount for each claim recorded in a usual period"],
  late_closed_est: ["Estimates of closed claims recorded late", "An amount for each claim recorded in a usual period"],
};

function ratiosTab(d) {
  const [moving, idle] = [true, false].map((wanted) => view.exhibit.filter((own) => (Math.abs(own.moves) >= 0.5) === wanted));
  const current = view.exhibit.find((own) => own.ratio === chosen.ratio) ?? view.exhibit[0];
  const list = (rows) => table(["Ratio", "It is", "Seen on", "A tenth higher adds"], rows.map((own) => [
    el("button", { className: "link", name: `open ${own.ratio}`, onclick: () => { chosen.ratio = own.ratio; show(view); } }, RATIOS[own.ratio][0]),
    { text: RATIOS[own.ratio][1], className: "note" }, { text: `${fixed(0)(own.claims)} ${own.counted}`, className: "note" }, change(own.moves),
  ].map((cell) => (own === current ? { ...(cell.constructor === Object ? cell : { text: cell }), style: "background: var(--wash)" } : cell))), { keys: 3 });
  return el("div", { className: "worksheet" }, topic("Transitional ratios, by the money that they move",
    note("The last column is the change in the transitional reserve. For the two revisions, which compound, it is a tenth a year."), list(moving),
    idle.length > 0 && el("details", { open: idle.includes(current) }, el("summary", {}, `${idle.length} more, which move no money in this segment`), list(idle))),
  ratioByDelay(current), adequacy(d));
}

function ratioByDelay({ ratio, ...own }) {
  const rows = view.details.ratios.map(([delay, name, value, source, reason]) => ({ delay, name, value, source, reason })).filter((row) => row.name === ratio);
  const [title, months] = [RATIOS[ratio][0], view.state_months];
  return topic(`${title} (${ratio})`,
    note(`A delay here is ${months} month${months > 1 ? "s" : ""}, counted from the report of a claim. Thin delays are pooled, and share their claims. Type over a value to set it, and clear it to go back.`),
    formRow("range", [["delay", "From delay"], ["to_delay", "to"], ["value", "Value"]], "Set", (values) => ({ kind: "ratio", ratio, ...values })),
    pair(table(["Delay", "Claims behind it", "Open today", "Their estimates", "As observed", "Selected"], rows.map((row) => [row.delay,
      fixed(0)(own.claims_behind[row.delay]), fixed(0)(own.open_today[row.delay]), money(own.estimates_today[row.delay]), pick(own.own[row.delay]),
      sourced(row, typedCell(`ratio ${ratio} ${row.delay}`, `${title} at delay ${row.delay}`, row.value?.toFixed(4) ?? "", { kind: "ratio", ratio, delay: `${row.delay}` }))])),
    chart(`${title}, by delay`, [{ x: pluck(rows, "delay"), y: pluck(rows, "value"), mode: "lines+markers" }])));
}
