// What moved since the last valuation, the ultimates, and the diagnostics.
const MEASURES = { paid: "Paid", incurred: "Incurred", reported_count: "Claims reported", closed_count: "Claims closed" };

// The segments, with the most money at stake first. `open` shows one, by its place in summary.segments.
function segmentRanking(open) {
  const places = new Map(summary.segments.map((s, i) => [s.segment, i]));
  const rows = byRank(summary.review);
  const list = table(["Segment", "Look at", "Because", "At stake", "Change on earlier claims", "Reserve"],
    rows.map((row) => [places.has(row.segment) ? el("button", { className: "link", onclick: () => open(places.get(row.segment)) }, row.segment) : row.segment,
      row.needs_review ? el("span", { className: "flag" }, "Review") : "", row.reason ?? "", money(row.at_stake), change(row.revision), money(row.reserve)]), { keys: 3 });
  return [rows.length > 12 && finder(list), list];
}
const finder = (list) => el("input", { type: "search", placeholder: "Find a segment", ariaLabel: "Find a segment", oninput: (event) => {
  const wanted = event.target.value.toLowerCase();
  for (const row of list.querySelectorAll("tbody tr")) {
    row.hidden = row.className === "total" ? wanted !== "" : !row.firstChild.textContent.toLowerCase().includes(wanted);
  }
} });

const splitOfChange = (moved) => moved.change_from_data != null
  && `New data moved the reserve by ${change(moved.change_from_data)}, and changed judgement by ${change(moved.change_from_judgement)}. `
    + (moved.exchange_effect ? `Exchange rates moved it by ${change(moved.exchange_effect)}. ` : "");

// `action`, from the workbench, gives a control for each claim.
function whatMoved(d, action = null) {
  if (!d.expected.length) return null;
  const measures = Object.entries(MEASURES).filter(([measure]) => d.expected.some((row) => row.measure === measure));
  return topic(`What moved since ${day(d.expected[0].opening_date)}`,
    note(d.roll.length > 0 && splitOfChange(d.roll[0]), "Movements include new claims. The score is the difference over its usual size."),
    choice("measure", "Actual against expected, for", measures, (measure) => misses(d, measure, action)));
}

function misses(d, measure, action) {
  const rows = d.expected.filter((row) => row.measure === measure);
  const isCount = measure.endsWith("_count");
  const [amount, signed] = isCount ? [fixed(1), fixed(1, "exceptZero")] : [money, change];
  const judged = rows.filter((row) => row.difference != null);
  const worst = rows.toSorted((a, b) => b.is_unusual - a.is_unusual || Math.abs(b.difference) - Math.abs(a.difference))[0];
  const behind = (origin) => claimsBehind(d, rows[0].basis, origin, measure, action);
  const claims = el("div", { className: "behind" }, behind(rows.some((row) => row.origin === chosen.origin) ? chosen.origin : worst.origin));
  const open = (row) => el("button", { className: "link", name: `behind ${row.origin}`, title: "Show the claims behind it",
    onclick: () => refill(claims, behind(chosen.origin = row.origin)) }, period(row.origin));
  const whole = (key) => (rows.every((row) => row[key] != null) ? sum(rows, key) : null);
  return [pair(
    table(["Origin", "Actual", "Expected", "Difference", "Usual", "Score"], rows.map((row) => [d.movers.length ? open(row) : period(row.origin),
      isCount ? fixed(0)(row.actual) : money(row.actual), { text: amount(row.expected), title: row.source }, signed(row.difference), amount(row.usual_miss),
      { text: fixed(1, "exceptZero")(row.score), className: row.is_unusual ? "unusual" : "" }]),
    { total: ["Total", (isCount ? fixed(0) : money)(whole("actual")), amount(whole("expected")), signed(whole("difference")), "", ""] }),
    judged.length > 0 && chart("Difference, against its usual size either way", [
      { type: "bar", x: judged.map((row) => period(row.origin)), y: judged.map((row) => 2 * row.usual_miss), base: judged.map((row) => -row.usual_miss),
        marker: { color: "#dfe4ea" }, hoverinfo: "skip" },
      { type: "bar", x: judged.map((row) => period(row.origin)), y: pluck(judged, "difference"), width: 0.4, hovertemplate: "%{x}: %{y:,.0f}<extra></extra>",
        marker: { color: judged.map((row) => (row.is_unusual ? COLOURS[3] : COLOURS[0])) } },
    ], { barmode: "overlay", showlegend: false, x: { type: "category" } })), claims];
}

function claimsBehind(d, basis, origin, measure, action) {
  if (!d.movers.length) return null;
  const rows = d.movers.filter((row) => row[basis === "report" ? "report_origin" : "origin"] === origin);
  const key = measure === "paid" ? "paid_change" : "incurred_change";
  const counted = (row) => ({ reported_count: /^new/, closed_count: /settled|reopened/ }[measure] ?? /./).test(row.movement);
  const gross = rows.reduce((total, row) => total + Math.abs(row[key]), 0);
  const single = rows.filter((row) => row.claim_id != null && counted(row)).sort((a, b) => Math.abs(b[key]) - Math.abs(a[key]))
    .filter((row, i) => i < 5 || (i < 20 && Math.abs(row[key]) >= 0.02 * gross));
  const rest = rows.filter((row) => !single.includes(row));
  const changes = (own) => ["paid_change", "incurred_change"].map((name) => change(sum(own, name)));
  const extra = (cell) => (action ? [cell] : []);
  return [el("h4", {}, `The claims behind ${period(origin)}, largest first`), rows.length === 0 ? note("No money moved.")
    : table(["Claim", "", "Paid since", "Change in incurred", "Paid to date", "Case reserve", ...extra("")], [
      ...single.map((row) => [row.claim_id, row.movement, ...changes([row]), money(row.paid), money(row.case_reserve), ...extra(action?.(row))]),
      ...(rest.length ? [["All others", "", ...changes(rest), "", "", ...extra("")]] : []),
    ], { keys: 2, total: ["Total", "", ...changes(rows), "", "", ...extra("")] })];
}

function ultimates(d) {
  const rows = d.ultimates;
  if (!rows.length) return null;
  const has = (key) => rows.some((row) => row[key] != null);
  // A total of a ratio is given only if every origin has both of its parts.
  const ratio = (own, top, bottom) => (own.every((row) => row[bottom] != null) && sum(own, bottom) ? sum(own, top) / sum(own, bottom) : null);
  const per = has("frequency") ? 10 ** Math.max(0, 3 * Math.ceil(-Math.log10(Math.max(...pluck(rows, "frequency")) || 1) / 3)) : 1;
  const columns = [
    ["paid", "Paid", (own) => money(sum(own, "paid"))],
    ["incurred", "Incurred", (own) => money(sum(own, "incurred"))],
    ["chosen", "The methods' ultimate", (own) => money(sum(own, "method_ultimate"))],
    ["ultimate", "Ultimate", (own) => money(sum(own, "ultimate"))],
    ["opening_ultimate", `At ${pluck(rows, "opening_date").find(Boolean)}`, (own) => money(sum(own, "opening_ultimate"))],
    ["change", "Change", (own) => change(sum(own, "change"))],
    ["loss_ratio", "Loss ratio", (own) => percentOf(ratio(own, "ultimate", "premium"))],
    ["claim_count", "Claims", (own) => fixed(0)(sum(own, "claim_count"))],
    ["frequency", per > 1 ? `Claims per ${brief(per)} exposure` : "Frequency", (own) => fixed(2)(ratio(own, "claim_count", "exposure") && per * ratio(own, "claim_count", "exposure"))],
    ["severity", "Severity", (own) => money(ratio(own, "ultimate", "claim_count"))],
  ].filter(([key]) => (key === "chosen" ? rows.some((row) => row.method_ultimate !== row.ultimate) : has(key)));
  const cells = (own) => columns.map(([, , cell]) => cell(own));
  const dates = groups(d.history, "valuation_date").sort();
  return topic("Ultimates",
    table(["Origin", ...pluck(columns, 1)], rows.map((row) => [period(row.origin), ...cells([row])]), { total: ["Total", ...cells(rows)] }),
    has("change") && note("An origin that was unfinished at the last valuation has gained claims since."),
    dates.length > 1 && chart("Ultimate by origin, at each valuation", dates.map(([date, own], i) => ({
      type: "bar", name: date, x: own.map((row) => period(row.origin)), y: pluck(own, "ultimate"),
      marker: { color: i === dates.length - 1 ? COLOURS[1] : `hsl(214, 35%, ${78 - (50 * (i + 1)) / dates.length}%)` },
    })), { x: { type: "category", categoryorder: "category ascending" }, height: 240 }));
}

const sensitivities = (d) => d.sensitivities.length > 0 && topic("Sensitivities", bars("What each shift alone would add to the selected reserve",
  byRank(d.sensitivities).slice(0, 8).reverse().map((row) => [`${/ratio$|liab$/.test(row.assumption) ? row.assumption : words(row.assumption)}: ${row.shift.replaceAll("_", " ")}`,
    row.change, row.change > 0 ? COLOURS[0] : COLOURS[3]]), 70 + 24 * Math.min(d.sensitivities.length, 8)));

const ageAt = (d, delay) => d.triangles.findLast((cell) => cell.delay === delay)?.age;
const DIAGNOSTICS = { paid_to_incurred: percentOf, average_case_reserve: money, average_settlement: money, closure_rate: percentOf, nil_rate: percentOf };
function diagnostics(d) {
  const names = Object.keys(DIAGNOSTICS).filter((name) => d.diagnostics.some((cell) => cell[name] != null));
  const delays = distinct(d.diagnostics, "delay").sort((a, b) => a - b);
  return names.length > 0 && topic("Diagnostics", note("Read down each column: a trend there is a change in the book or its handling, which a chain ladder does not allow for."),
    choice("diagnostic", "Triangle of", names.map((name) => [name, words(name)]), (name) => {
      const standing = againstColumn(d.diagnostics, name, (median) => 0.1 * Math.abs(median));
      const cell = (own) => (own?.[name] == null ? "" : { text: DIAGNOSTICS[name](own[name]), style: heat(standing.get(own.delay)(own[name])) });
      return table(["Origin, by age in months", ...delays.map((delay) => ageAt(d, delay))], groups(d.diagnostics, "origin").map(([origin, own]) => [period(origin), ...delays.map((delay) => cell(own.find((c) => c.delay === delay)))]));
    }));
}

function residuals(d) {
  const measures = ["paid", "incurred"].filter((measure) => d.diagnostics.some((cell) => cell[`${measure}_residual`] != null));
  const axes = { origin: (cell) => period(cell.origin), "age in months": (cell) => ageAt(d, cell.delay), "calendar period": (cell) => cell.valuation_date.slice(0, 7) };
  return measures.length > 0 && topic("Residuals", note("Each link ratio's distance from its column's average, in standard deviations. The line joins the means, and should stay near nil."),
    choice("residual", "Chain ladder on", measures.map((measure) => [measure, words(measure)]), (measure) =>
      el("div", { className: "three" }, Object.entries(axes).map(([name, place]) => {
        const points = d.diagnostics.map((cell) => ({ x: place(cell), y: cell[`${measure}_residual`] })).filter((point) => point.y != null)
          .sort((a, b) => (a.x > b.x) - (a.x < b.x));
        const means = groups(points, "x");
        return chart(`By ${name}`, [
          { x: pluck(points, "x"), y: pluck(points, "y"), mode: "markers", marker: { size: 5, opacity: 0.6 }, name: "" },
          { x: pluck(means, 0), y: means.map(([, own]) => sum(own, "y") / own.length), mode: "lines", name: "Mean" },
        ], { x: { type: "category" }, showlegend: false, height: 220 });
      }))));
}
