// One segment's pages.
const MAIN = /^(selected|transitional|(paid|incurred)_chain_ladder$)/;
const rank = (method) => (method === "selected" ? 0 : method.startsWith("transitional") ? 1 : 2);
const ranked = (methods) => [...methods].sort((a, b) => rank(a) - rank(b));

function segmentData(raw, basis) {
  return Object.fromEntries(Object.entries(summary.columns).map(([name, columns]) => [name,
    (raw[name] ?? [])
      .map((row) => Object.fromEntries(columns.map((column, i) => [column, row[i]])))
      .filter((row) => !basis || (row.basis ?? basis) === basis)]));
}

function methods(d) {
  const totals = groups(d.reserves, "method").map(([method, rows]) => ({ method, reserve: sum(rows, "reserve") }))
    .sort((a, b) => a.reserve - b.reserve);
  if (!totals.length) return topic("Methods", note("No method could run. The findings below say why."));
  const weighted = distinct(d.weights, "method");
  const shown = ranked(pluck(totals, "method").filter((method) => MAIN.test(method) || weighted.includes(method)));
  const origins = groups(d.reserves, "origin").sort();
  const of = (rows, method) => rows.filter((row) => row.method === method);
  const cells = (rows) => {
    const first = of(rows, totals[0].method);
    return [sum(first, "paid"), sum(first, "case_reserve"), ...shown.map((m) => sum(of(rows, m), "reserve"))].map(money);
  };
  const colour = ({ method }) => (method === "selected" ? COLOURS[1] : weighted.includes(method) ? COLOURS[0] : "#b9c2cc");
  const [leading, others] = [true, false].map((wanted) => totals.filter((t) => shown.includes(t.method) === wanted));
  const selected = sum(of(d.reserves, "selected"), "reserve");
  return topic("Methods",
    pair(
      bars("Reserve by method; dark bars make up the selected one", leading.map((t) => [words(t.method), t.reserve, colour(t)]), 290),
      chart("Weights in the selected reserve, by origin", ranked(weighted).map((method) => ({
        type: "bar", name: label(words(method)), x: of(d.weights, method).map((w) => period(w.origin)), y: pluck(of(d.weights, method), "weight"),
        hovertext: of(d.weights, method).map((w) => label(w.reason)), marker: { color: methodColour(method, weighted) },
      })), { barmode: "stack", x: { type: "category", categoryorder: "category ascending" }, y: { tickformat: ".0%" }, })),
    el("h4", {}, "Reserve by origin"),
    table(["Origin", "Paid", "Case reserves", ...shown.map(words)], origins.map(([origin, rows]) => [period(origin), ...cells(rows)]),
      { total: ["Total", ...cells(d.reserves)] }),
    others.length > 0 && el("details", { className: "others" }, el("summary", {}, `${others.length} other methods, which have no weight`),
      table(["Method", "Reserve", "Against selected"], others.map((t) => [words(t.method), money(t.reserve), percent(t.reserve / selected - 1, "exceptZero")]))));
}
const methodColour = (method, weighted) => (method === "selected" ? COLOURS[1] : COLOURS.toSpliced(1, 1)[ranked(weighted).indexOf(method) % 6]);

const MODELS = { calibrated: "Calibrated on hindsight", claims: "Claim experience", mack: "Mack", one_year: "Merz-Wüthrich, one year", bootstrap: "Bootstrap" };
function ranges(d) {
  const rows = [...d.ranges].sort((a, b) => rank(a.method) - rank(b.method));
  return rows.length > 0 && topic("Ranges", table(
    ["Method", "Model", "Mean", "Standard error", "5%", "95%", "99.5%", `Risk margin at ${+(100 * run.settings.risk_percentile).toFixed(1)}%`],
    rows.map((r) => [words(r.method), MODELS[r.model], ...[r.mean, r.standard_error, r.p05, r.p95, r.p995, r.risk_margin].map(money)]), { keys: 2 }));
}

const measuresOf = (d) => ["paid", "incurred"].filter((measure) => d.triangles.some((cell) => cell[measure] != null));
function development(d) {
  const origins = groups(d.triangles, "origin");
  const last = Math.max(...distinct(d.triangles, "age"));
  return topic("Development", pair(measuresOf(d).map((measure) => chart(`Cumulative ${measure}, by origin`,
    origins.map(([origin, cells], i) => {
      const age = i / Math.max(origins.length - 1, 1);
      return { x: pluck(cells, "age"), y: pluck(cells, measure), name: period(origin), mode: "lines+markers", marker: { size: 5 },
        line: { width: 1.6, color: `hsl(${215 - 195 * age}, ${45 + 30 * age}%, ${34 + 12 * age}%)` } };
    }),
    { x: { title: { text: "Age in months" }, dtick: last > 24 ? 12 * Math.ceil(last / 144) : 3 }, y: { rangemode: "tozero" }, height: 330, showlegend: origins.length <= 15, legend: { font: { size: 10 } } }))));
}

// A row of cells for each origin. The workbench gives `control`, which turns a ratio into a button.
function linkCells(links, steps, control = (link) => factor(link.value)) {
  const standing = againstColumn(links.filter((link) => link.status !== "excluded"), "value", () => 0.02);
  const cell = (link) => {
    if (link?.value == null) return link ? "–" : "";
    return { text: control(link), title: link.reason ?? link.status, className: { excluded: "excluded", "not used": "unused" }[link.status],
      style: link.status === "excluded" ? "" : heat(standing.get(link.delay)(link.value)) };
  };
  return new Map(groups(links, "origin").map(([origin, own]) => [origin, steps.map((step) => cell(own.find((link) => link.delay === step.delay)))]));
}
const sourced = (f, text) => ({ text, title: [f.source, f.reason].filter(Boolean).join(": "), className: f.source.startsWith("override") ? "overridden" : "" });

function heatMap(d, measure) {
  const links = d.links.filter((link) => link.measure === measure);
  const factors = d.factors.filter((f) => f.method === `${measure}_chain_ladder`);
  const steps = groups([...links, ...factors.filter((f) => !f.is_tail)], "delay").map(([, [step]]) => step).sort((a, b) => a.delay - b.delay);
  return links.length > 0 && el("figure", {}, el("h4", {}, `${words(measure)}, by age in months`), table(["Origin", ...steps.map(span), "Tail"],
    [...linkCells(links, steps)].map(([origin, cells]) => [period(origin), ...cells, ""]),
    { total: factors.length > 0 && ["Chain ladder", ...factors.map((f) => sourced(f, factor(f.factor)))] }));
}
const marks = () => ["Red is above the column's median and blue below. Marks: ", el("span", { className: "excluded" }, "\u00a0excluded\u00a0"), ", ",
  el("span", { className: "overridden" }, "\u00a0picked\u00a0"), ", ", el("span", { className: "unused" }, "not used"), "."];
const linkRatios = (d) => d.links.length > 0 && topic("Link ratios", note(marks()), measuresOf(d).map((measure) => heatMap(d, measure)));

const STATES = ["1 Staying open", "2 About to close", "3 Just closed", "4 Closed earlier"];
function states(d) {
  const stacked = (title, value) => chart(title, groups(d.states, "state").map(([state, rows]) => ({
    x: pluck(rows, "valuation_date"), y: rows.map(value), name: STATES[state - 1], stackgroup: "states", line: { width: 0 },
    fillcolor: [COLOURS[0], COLOURS[1], COLOURS[2], "#c9d1da"][state - 1] })));
  return d.states.length > 0 && topic("The four states",
    pair(stacked("Claims", (row) => row.claims), stacked("Paid plus case estimates", (row) => row.incurred)));
}

function adequacy(d) {
  const view = (ratio, analysis) => d.adequacy.filter((row) => row.ratio === ratio && row.analysis === analysis && row.value != null);
  const columns = (rows, x) => ({ type: "bar", x: rows.map(x), y: pluck(rows, "value"), texttemplate: "%{y:.2f}", textposition: "outside", cliponaxis: false,
    customdata: pluck(rows, "denominator"), hovertemplate: "%{y:.3f} on estimates of %{customdata:,.0f}<extra></extra>" });
  const byPeriod = (row) => period(row.period_start);
  const options = { x: { type: "category" }, shapes: level(1), showlegend: false, height: 230, margin: { l: 8, r: 12, t: 18, b: 8 } };
  const latest = view("settle_ratio", "latest_diagonal");
  const largest = Math.max(...latest.map((row) => Math.abs(row.denominator)));
  const line = (ratio) => ({ x: view(ratio, "calendar_period").map(byPeriod), y: pluck(view(ratio, "calendar_period"), "value"), name: ratio, mode: "lines+markers" });
  return d.adequacy.length > 0 && topic("Case-estimate adequacy",
    note("The settle ratio is what claims cost on settling, over their estimates a period before. Above 1, estimates were too low. ",
      "open_liab is the same test for claims that stay open, over one period."),
    pair(
      chart("Settle ratio by report period", [columns(view("settle_ratio", "report_period"), byPeriod)], options),
      chart("Settle ratio over the last year, by years since report", [columns(view("settle_ratio", "latest_year"), (row) => `${row.age_months / 12}`)], options),
      chart("Settle ratio on the latest diagonal, by months since report", [{ x: pluck(latest, "age_months"), y: pluck(latest, "value"), mode: "markers",
        marker: { size: latest.map((row) => 5 + 16 * Math.sqrt(Math.abs(row.denominator) / largest)) } }], { ...options, x: { rangemode: "tozero" } }),
      chart("Revision of estimates, by calendar period", ["open_liab", "closed_liab"].map(line).filter((trace) => trace.x.length), { ...options, showlegend: true })));
}

function inflation(d) {
  const [own, shared] = [d.assumptions, summary.assumptions].map((rows) => pluck(rows.filter((row) => row.assumption === "inflation_index"), "entry"));
  const given = (own.length ? own : shared).filter((row) => row.date <= run.valuation_date).sort((a, b) => a.date.localeCompare(b.date));
  const traces = groups(d.index, "method").map(([method, rows]) => ({ x: pluck(rows, "date"), y: pluck(rows, "index"), name: words(method) }));
  if (given.length) traces.unshift({ x: pluck(given, "date"), y: given.map((row) => (100 * row.index) / given.at(-1).index), name: "Index given" });
  return traces.length
    ? chart("Inflation index, latest = 100", traces, { showlegend: true })
    : el("figure", {}, el("h4", {}, "Inflation index"), note("None was given, and separation could not find one."));
}

function cashFlows(d) {
  const years = groups(d.cash.map((row) => ({ ...row, year: row.payment_date.slice(0, run.triangle_grain === 12 ? 7 : 4) })), "year");
  const columns = (name, key) => {
    const amounts = years.map(([, rows]) => sum(rows, key));
    const later = years.length > 13 ? [amounts.splice(12).reduce((a, b) => a + b)] : [];
    const x = years.slice(0, amounts.length).map(([year]) => year.replace(/-12$/, ""));
    return { type: "bar", name, x: [...x, ...later.map(() => "Later")], y: [...amounts, ...later] };
  };
  const discounted = d.cash.some((row) => row.amount !== row.present_value);
  return years.length > 0 && chart("Payments on the selected reserve, by year",
    [columns("Payments", "amount"), ...(discounted ? [columns("Present value", "present_value")] : [])], { x: { type: "category" } });
}

function hindsight(d) {
  const weighted = distinct(d.weights, "method");
  const lines = (top, bottom) => ranked(distinct(d.backtest, "method")).filter((m) => m === "selected" || weighted.includes(m)).map((method) => {
    const rows = d.backtest.filter((row) => row.method === method);
    return { x: rows.map((row) => row.cut_date.slice(0, 7)), y: rows.map((row) => (row[bottom] > 0 ? row[top] / row[bottom] - 1 : null)), name: label(words(method)),
      mode: "lines+markers", line: { color: methodColour(method, weighted), width: method === "selected" ? 3 : 1.5 } };
  });
  const options = { x: { type: "category", categoryorder: "category ascending", title: { text: "Valuation" } }, y: { tickformat: "+.0%" }, shapes: level(0), height: 310 };
  return topic("Hindsight", d.backtest.length
    ? [note("Each method is rerun on what was known at earlier dates. Below zero, it was too low. The left chart leans on today's selected reserve; the right on payments alone."),
      pair(chart("Reserve then, against paid since plus reserve now", lines("tested_reserve", "hindsight_reserve"), options),
        chart("Payments forecast, against paid since", lines("forecast_paid", "actual_paid"), options))]
    : note("There is no backtest."));
}

// As they were applied, whether by a setting or by a row.
function tailsOf(d) {
  const edge = Math.max(...distinct(d.triangles, "delay"));
  const own = groups(d.factors.filter((f) => f.is_tail || f.delay >= edge), "method")
    .map(([method, steps]) => [method.split("_")[0], steps.reduce((product, f) => product * f.factor, 1)])
    .filter(([, tail]) => tail !== 1).map(([measure, tail]) => `${+tail.toFixed(4)} on ${measure}`);
  const onSelected = sum(d.choices.filter((row) => row.kind === "tail"), "amount");
  return [...own, ...(onSelected ? [`one on the selected ultimates, which adds ${money(onSelected)}`] : [])].join(", ") || "none";
}

function judgement(d) {
  const rows = [...d.assumptions, ...summary.assumptions];
  const listed = (own) => table(["Table", "Entry", "Reason", "Where"], own.map((row) => [words(row.assumption),
    inWords(row.entry), row.reason, row.place]), { keys: 4 });
  const [tables, overrides] = [true, false].map((wanted) => rows.filter((row) => summary.series_tables.includes(row.assumption) === wanted));
  const s = run.settings;
  return topic("Assumptions",
    el("p", {}, `Tail: ${tailsOf(d)}. Link ratios: ${s.last_n ? `last ${s.last_n}` : "all"}. `,
      d.states.length > 0 && `Transitional ratios: last ${s.state_window} months, pooled to ${s.state_min_claims} settlements${s.state_projection === "plain" ? ", projected plainly" : ""}. `,
      `Future inflation: ${s.future_inflation == null ? "as in the past" : `${+(100 * s.future_inflation).toFixed(3)}% a year`}. `,
      `Discounting: ${rows.some((row) => row.assumption === "yield_curve") ? "on the yield curve" : s.discount_rate ? `${+(100 * s.discount_rate).toFixed(3)}% a year` : "none"}.`,
      s.loss_trend != null && ` Loss trend: ${+(100 * s.loss_trend).toFixed(3)}% a year.`,
      s.claim_cap != null && ` Each claim is capped at ${money(s.claim_cap)}.`),
    overrides.length ? listed(overrides) : note("Nothing is excluded or overridden."),
    tables.length > 0 && el("details", {}, el("summary", {}, `${tables.length} rows of indices, rates, volumes and patterns`), listed(tables)));
}

function findings(d) {
  const rows = groups(byRank([...d.findings, ...summary.findings]), "message").map(([, same]) => same[0]);
  const listed = (severity) => rows.filter((row) => row.severity === severity)
    .map((row) => el("li", {}, atStake(row), row.message, row.examples && ` For example: ${row.examples}.`));
  const [warnings, notes] = ["warning", "info"].map(listed);
  return topic("Findings", warnings.length ? el("ul", { className: "attention" }, warnings) : note("No warnings."),
    notes.length > 0 && el("details", {}, el("summary", {}, `${notes.length} notes, with the methods that could not run`), el("ul", {}, notes)));
}

function titledMarts(d, wanted = () => true) {
  const cell = (value) => (typeof value !== "number" ? `${value ?? ""}` : Math.abs(value) >= 100 ? money(value) : `${+value.toFixed(4)}`);
  return summary.titled_marts.filter((mart) => wanted(mart) && d[mart.query].length > 0).map(({ query, title }) =>
    topic(title, table(summary.columns[query].map(words), d[query].map((row) => summary.columns[query].map((name) => cell(row[name]))))));
}

function segmentSection(index, basis) {
  const d = segmentData(data(`segment-${index}`), basis);
  const { origin_kind: origins, unearned } = summary.segments[index];
  return el("section", {}, el("h2", {}, summary.segments[index].segment),
    note(origins === "underwriting" ? `By underwriting period. Of the reserve, ${money(unearned)} is for accidents yet to happen.` : d.states.length === 0 ? "By origin period." : basis === "accident" ? "By accident period, with unreported claims." : "By report period: reported claims only.",
      d.reserves.some((row) => row.paid == null) && " There is no paid, so the figures are IBNR."),
    byRank(d.findings).filter((row) => row.doubts_reserve).map((row) => el("p", { className: "doubt" }, row.message)),
    events(d), whatMoved(d), ultimates(d), choices(d), buildUp(d), methods(d), sensitivities(d), ranges(d), components(d), netOfReinsurance(d, basis), largeClaims(d),
    development(d), linkRatios(d), diagnostics(d), residuals(d), states(d), adequacy(d),
    topic("Cash flows and inflation", pair(cashFlows(d), inflation(d))), hindsight(d), titledMarts(d), judgement(d), findings(d));
}
