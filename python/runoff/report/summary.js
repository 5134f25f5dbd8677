// The opening page, and choosing a segment.
const segments = summary.segments;
const onIbnr = sum(segments, "reserve") == null && sum(segments, "ibnr") != null;
const answer = onIbnr ? "ibnr" : "reserve";
const reserved = segments.filter((s) => s[answer] != null);
const movement = summary.movement[0];
const [segmentBox, basisBox, everyBox] = ["segment", "basis", "every"].map((id) => document.getElementById(id));

function cards() {
  const card = (title, figure, id, ...text) => el("div", { className: "card" }, title, el("strong", { id }, figure), note(text));
  const total = sum(segments, answer);
  const [whole] = summary.total;
  const moved = movement.closing_reserve - movement.opening_reserve;
  const discounted = Math.abs(sum(segments, "present_value") - total) > 0.005 && !onIbnr;
  return el("div", { className: "cards" },
    card(onIbnr ? "Selected IBNR" : BOOKED.gross_reserve, money(total), "headline", "As selected, before reinsurance. ",
      reserved.length < segments.length && `Covers only ${reserved.length} of ${segments.length} segments. `,
      reserved.some((s) => s.origin_kind === "underwriting") && `By underwriting year: ${money(sum(reserved, "unearned"))} is for accidents yet to happen. `,
      reserved.some((s) => s.basis === "report") && "Reported claims only. ",
      !onIbnr && reserved.length > 0 && reserved.every((s) => s.case_reserve != null) && `Case reserves ${brief(sum(reserved, "case_reserve"))} and IBNR ${brief(sum(reserved, "ibnr"))}. `,
      Math.abs(sum(segments, "method_reserve") - total) > 0.005 && !onIbnr && `The methods give ${brief(sum(segments, "method_reserve"))}. `,
      discounted ? `Discounted, ${money(sum(segments, "present_value"))}.` : "Undiscounted."),
    card("90% range", whole ? `${brief(whole.p05)} to ${brief(whole.p95)}` : "–", "range",
      whole && (whole.segments > 1 ? diversification(whole) : "Widened by the errors seen in hindsight.")),
    movement.opening_date
      ? card(`Change since ${day(movement.opening_date)}`, change(moved), "change",
        `${percent(moved / movement.opening_reserve, "exceptZero")} on ${money(movement.opening_reserve)}`,
        movement.source === "recomputed" ? ", recomputed from this input." : ", as published.")
      : card("Change since last time", "–", "change", "There is no earlier valuation."),
    summary.booked.length > 0 && card(BOOKED.booked_reserve, money(sum(summary.booked, "booked_reserve")), "booked-headline", "Net, with handling expense, discount and margins."));
}

function openSegment(i) {
  segmentBox.value = i;
  everyBox.checked = false;
  showSegment();
  document.getElementById("detail").scrollIntoView();
}

function segmentTable() {
  const figures = (rows, range) => [...["paid", "case_reserve", "ibnr", "reserve"].map((key) => money(sum(rows, key))),
    ...["p05", "p95"].map((key) => money(range?.[key])), money(sum(rows, "opening_reserve"))];
  const order = [...segments.keys()].sort((a, b) => (segments[b][answer] ?? 0) - (segments[a][answer] ?? 0));
  const list = table(["Segment", "Paid", "Case reserves", "IBNR", "Reserve", "5%", "95%", "Last reserve"],
    order.map((i) => [el("button", { className: "link", onclick: () => openSegment(i) }, segments[i].segment), ...figures([segments[i]], segments[i])]),
    { total: segments.length > 1 && ["Total", ...figures(segments, summary.total[0])] });
  return topic("By segment", segments.length > 12 && finder(list), list);
}
const toReview = () => (summary.review.length > 1 || summary.review[0]?.needs_review) && el("div", { id: "review" }, topic("To review", segmentRanking(openSegment)));

const rollForward = () => movement.opening_date && topic("Roll-forward of the gross reserve", table(
  ["Opening reserve", ...(movement.exchange_effect ? ["Exchange effect"] : []), "Payments", "Actual less expected", "New claims", "Change of estimate", "Closing reserve"],
  [[money(movement.opening_reserve), ...[...(movement.exchange_effect ? [movement.exchange_effect] : []), -movement.payments, movement.actual_less_expected, movement.new_claims, movement.change_of_estimate].map(change), money(movement.closing_reserve)]], { keys: 0 }),
  movement.is_split && note(splitOfChange(movement)),
  Math.abs(movement.miss_on_new_claims) >= 0.5 && note(`Actual less expected is on claims that had happened by ${day(movement.opening_date)}. Newer claims add ${change(movement.miss_on_new_claims)}, `,
    `which makes the ${change(movement.actual_less_expected + movement.miss_on_new_claims)} that “What moved” has for paid.`));

async function showSegment() {
  const detail = document.getElementById("detail");
  const bases = (i) => distinct(segmentData(data(`segment-${i}`)).triangles, "basis");
  const basisOf = (i) => (bases(i).includes(basisBox.value) ? basisBox.value : bases(i)[0]);
  const shown = basisOf(+segmentBox.value);
  basisBox.replaceChildren(...bases(+segmentBox.value).map((basis) => new Option(basis, basis, false, basis === shown)));
  delete detail.dataset.ready;
  await refill(detail, (everyBox.checked ? [...segments.keys()] : [+segmentBox.value]).map((i) => segmentSection(i, basisOf(i))));
  detail.dataset.ready = segmentBox.value;
}

document.title = `Reserves at ${day(run.valuation_date)}`;
document.getElementById("opening").append(el("div", {}, el("h1", {}, document.title),
  note(`From ${run.input}${run.input === "sample_claims.csv.gz" ? " (simulated)" : ""}. Run ${run.run_id}, ${run.run_at} UTC, Runoff ${run.version}.`),
  run.final_note != null && el("p", { className: "final" }, el("b", {}, "Final. "), run.final_note,
    run.signed_by && el("span", { className: "note" }, el("br"), `By ${run.signed_by}${run.git_commit ? `, at commit ${run.git_commit}` : ""}.`)),
  doubts(), cards(), attention(), toReview(), reading(), el("div", { id: "segments" }, segmentTable()),
  segments.length > 1 && componentsOf(summary.build_up).length > 0 && topic("Build-up", buildUpTotals(summary.build_up)), rollForward(), closingExhibit(), bookedRollForward(), judgementChanges()));
segmentBox.append(...segments.map((s, i) => new Option(s.segment, i)));
document.getElementById("every-label").hidden = segments.length === 1 || segments.length > 40;
for (const box of [segmentBox, basisBox, everyBox]) box.onchange = showSegment;
showSegment();
