// What a reader should know first: doubts, warnings, and how the input was read.
const told = (w) => [w.segment != null && summary.segments.length > 1 && [el("b", {}, w.segment), ": "],
  w.basis === "report" && "By report period: ", w.message,
  w.findings > 1 && el("span", { className: "note" }, ` And ${w.findings - 1} like it${w.segments > 1 ? `, across ${w.segments} segments` : ""}.`)];
const doubts = () => byRank(summary.warnings).filter((w) => w.doubts_reserve)
  .map((w) => el("p", { className: "doubt", role: "alert" }, el("b", {}, "Check this reserve. "), told(w)));

function attention() {
  const least = 1e-5 * summary.segments.reduce((total, s) => total + Math.abs(s.reserve ?? s.ibnr ?? 0), 0);
  // A blank amount has no size to go by.
  const [slight, warnings] = [true, false].map((wanted) => byRank(summary.warnings)
    .filter((w) => !w.doubts_reserve && (w.code !== "blank_amount" && Math.abs(w.affected_amount ?? Infinity) < least) === wanted));
  const list = (own) => el("ul", { className: "attention" }, own.map((w) => el("li", {}, atStake(w), told(w))));
  return topic("Needs attention", warnings.length ? [note("The most money at stake comes first."), list(warnings)]
    : note(summary.warnings.length ? "No other warnings that matter." : "No warnings."),
  slight.length > 0 && el("details", {}, el("summary", {}, `${slight.length} more, about amounts too small to matter`), list(slight)));
}

const reading = () => topic("What was read", el("ul", { id: "reading" }, [...summary.reading].sort((a, b) => a.line - b.line).map((row) => el("li", {}, row.text))));
