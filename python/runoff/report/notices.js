// What a reader should know first: doubts, warnings, and how the input was read.
const told = (w) => [w.segment != null && summary.segments.length > 1 && [el("b", {}, w.segment), ": "],
  w.basis === "report" && "By report period: ", w.message,
  w.findings > 1 && el("span", { className: "note" }, ` And ${w.findings - 1} like it${w.segments > 1 ? `, across ${w.segments} segments` : ""}.`)];
const doubts = () => byRank(summary.warnings).filter((w) => w.doubts_reserve)
  .map((w) => el("p", { className: "doubt", role: "alert" }, el("b", {}, "Check this reserve. "), told(w)));

function attention() {
  const warnings = byRank(summary.warnings).filter((w) => !w.doubts_reserve);
  return topic("Needs attention", warnings.length
    ? [note("The most money at stake comes first."), el("ul", { className: "attention" }, warnings.map((w) => el("li", {}, atStake(w), told(w))))]
    : note(summary.warnings.length ? "No other warnings." : "No warnings."));
}

const reading = () => topic("What was read", el("ul", { id: "reading" }, [...summary.reading].sort((a, b) => a.line - b.line).map((row) => el("li", {}, row.text))));
