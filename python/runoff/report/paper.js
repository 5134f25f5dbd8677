// The report as a paper for a committee: the judgement, and on paper every segment that matters.
function judgementChanges() {
  const order = ["changed", "new", "ended", "first valuation", "unchanged"];
  const rows = summary.judgement.toSorted((a, b) => order.indexOf(a.status) - order.indexOf(b.status));
  const said = (entry) => (entry ? inWords(entry) : "");
  return el("div", { id: "judgement" }, topic("Judgement, and what changed in it", rows.length === 0 ? note("There is none, so the figures are the methods' own.")
    : table(["Segment", "Table", "Since last time", "Now", "Before", "Reason"], rows.map((row) => [row.segment ?? "All", words(row.assumption), words(row.status),
      said(row.entry), row.status === "unchanged" ? "" : said(row.earlier_entry), row.reason]), { keys: 6 })));
}

// The largest, until they make 95% of the reserve, and any that is flagged for review.
function segmentsThatMatter() {
  const size = (i) => Math.abs(segments[i][answer] ?? 0);
  const flagged = new Set(pluck(summary.review.filter((row) => row.needs_review), "segment"));
  let left = 0.95 * [...segments.keys()].reduce((total, i) => total + size(i), 0);
  return [...segments.keys()].sort((a, b) => size(b) - size(a)).filter((i) => (left -= size(i)) + size(i) > 0 || flagged.has(segments[i].segment));
}

// Tables alone, as the browser does not wait for a chart.
function onPaper(i) {
  const raw = data(`segment-${i}`);
  const d = segmentData(raw, segments[i].basis ?? undefined);
  const section = el("section", {}, el("h2", {}, segments[i].segment),
    whatMoved(d), ultimates(d), choices(d), methods(d), ranges(d), netOfReinsurance(d, segments[i].basis), findings(d));
  waiting.length = 0;
  section.querySelectorAll(".plot").forEach((plot) => plot.parentNode.remove());
  return section;
}

addEventListener("beforeprint", () => document.getElementById("paper")
  .replaceChildren(...segmentsThatMatter().filter((i) => !everyBox.checked && i !== +segmentBox.value).map(onPaper)));
addEventListener("afterprint", () => document.getElementById("paper").replaceChildren());
