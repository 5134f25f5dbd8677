// The workbench's tabs. Those not written here are the report's tables and charts, or have a file of their own.
const stale = (what, isStale = !view.is_as_built) => isStale && el("p", { className: "notice" }, `${what} from before your changes. Publish, or reload after saving, to bring them up to date.`);

function claimAction(row, list) {
  const isExcluded = decisions().some((own) => own.values.claim_id === row.claim_id);
  return action(`${list} ${row.claim_id}`, isExcluded ? "Include" : "Exclude", () => ({ kind: "claim", claim_id: row.claim_id, exclude: !isExcluded }),
    { ariaLabel: `${isExcluded ? "Include" : "Exclude"} claim ${row.claim_id}` });
}

const claimsTab = (d) => [topic("Exclude a claim", note("It is left out of every method's ratios, and stays in the reserve at its case reserve."),
  formRow("exclude", [["claim_id", "Claim number", { className: "" }]], "Exclude", (values) => ({ kind: "claim", exclude: true, ...values }))),
largeClaims(d, (row) => claimAction(row, "large"))];

const whatMovedTab = (d) => [
  d.roll[0]?.source === "recomputed" && note(`Nothing was published at ${day(d.roll[0].opening_date)}, so that valuation is recomputed from this input. `,
    "It leaves out what you decide here. Premiums, and rows with no decided_at, apply at both dates, so a change to one of those moves it at the next build."),
  stale("The split of the change, and earlier valuations, are"), whatMoved(d, (row) => claimAction(row, "moved")), ultimates(d)];

const decisionsTab = (d) => [topic("Decisions", view.decisions.length === 0 ? note("Nothing is excluded, overridden or chosen in this segment.")
  : table(["Table", "Row", "Reason", "Where", ""], decisions().map((row) => [words(row.table), inWords(row.values), row.reason, row.place ?? "", removeButton(row)]), { keys: 4 })),
el("div", { className: "row" }, el("button", { className: "small", name: "reload", onclick: () => build("reload", {}) }, "Reload"),
  el("span", { className: "note" }, "Reads the seeds and the input again, and keeps your unsaved changes.")), findings(d)];

// A tab is shown only if it `applies` to the segment. The server makes its `exhibit` only while it is open.
const TABS = {
  Segments: { draw: () => [stale("This page is", Math.abs(view.book.reserve - view.book.as_built) >= 0.005),
    topic("Segments, with the most money at stake first", segmentRanking((i) => openSegment(i, "What moved"))), attention(), reading()] },
  "What moved": { draw: whatMovedTab, applies: (d) => d.expected.length },
  Diagnostics: { draw: (d) => [stale("Residuals and backtests are"), diagnostics(d), residuals(d), hindsight(d)], applies: (d) => d.diagnostics.length || d.backtest.length },
  Development: { draw: developmentTab, exhibit: "development" },
  "Transitional ratios": { draw: ratiosTab, exhibit: "ratios", applies: () => view.details.ratios.length },
  Claims: { draw: claimsTab, applies: (d) => d.states.length },
  Events: { draw: eventsTab, applies: (d) => d.states.length },
  Selection: { draw: selectionTab },
  Result: { draw: (d) => [buildUp(d), methods(d), sensitivities(d), titledMarts(d, (mart) => mart.is_live),
    stale("The figures below are"), ranges(d), components(d), netOfReinsurance(d, basis), titledMarts(d, (mart) => !mart.is_live)], exhibit: "sensitivities" },
  Decisions: { draw: decisionsTab },
};
