// The development exhibit: one measure, from its triangle to the ultimates that its factors give.
const pick = fixed(4);
const typedFactor = (value) => value.toFixed(4);

function developmentTab(d) {
  const exhibits = view.exhibit.filter((own) => own.basis === basis);
  if (!exhibits.length) return note("There is no triangle on this basis.");
  return el("div", { className: "worksheet" }, choice("developed", "Chain ladder on", exhibits.map((own) => [own.measure, words(own.measure)]), (measure) => {
    const exhibit = exhibits.find((own) => own.measure === measure);
    const method = `${measure}_chain_ladder`;
    return [usedTriangle(d, exhibit, method), factorSheet(d, exhibit, method), tailCurves(d, exhibit, method), rules(method), development(d)];
  }));
}

function usedTriangle(d, exhibit, method) {
  const figures = (origin) => {
    const [own, bases] = [d.reserves.filter((row) => row.method === method), d.ultimates].map((rows) => rows.filter((row) => !origin || row.origin === origin));
    const reserve = sum(own, "reserve");
    return [reserve == null ? null : reserve + (sum(own, "paid") ?? sum(bases, "incurred")), reserve].map((amount) => ({ text: money(amount), className: "result" }));
  };
  const weight = (origin) => percent(sum(d.weights.filter((w) => w.origin === origin && w.method === method), "weight") ?? 0);
  return topic(`Cumulative ${exhibit.measure}, by age in months`,
    decisions("exclusions").some((row) => row.values.claim_id) && note("The triangle leaves out the excluded claims. The ultimates have them at their case reserves."),
    d.findings.some((row) => row.code === "part_origin") && note("The newest origin is unfinished, and is developed only for the claims that have happened."),
    table(["Origin", ...exhibit.ages, "To ultimate", "Ultimate", "Reserve", "Weight in selected"],
      exhibit.origins.map((origin, i) => [period(origin), ...exhibit.triangle[i].map((amount) => (amount == null ? "" : money(amount))),
        { text: pick(exhibit.to_ultimate[i]), className: "result" }, ...figures(origin), weight(origin)]),
      { total: ["Total", ...exhibit.ages.map(() => ""), "", ...figures(), ""] }));
}

function factorSheet(d, exhibit, method) {
  const factors = d.factors.filter((f) => f.method === method);
  const [edge, key] = [exhibit.ages.length - 1, `${view.segment} ${basis} ${method}`];
  const count = Math.max(edge, factors.length - 1, exhibit.last?.factors.length ?? 0, chosen[key] ?? 0);
  const steps = Array.from({ length: count }, (_, delay) => ({ delay, from_age: exhibit.ages[0] + delay * exhibit.step, to_age: exhibit.ages[0] + (delay + 1) * exhibit.step }));
  const at = (step) => ({ kind: "factor", method, delay: `${step.delay}`, from_age: `${step.from_age}`, to_age: `${step.to_age}` });
  const onTail = { kind: "factor", method, delay: "tail" };
  const [selected, tail] = [(step) => factors.find((f) => !f.is_tail && f.delay === step.delay), factors.find((f) => f.is_tail)];

  const ratios = linkCells(d.links.filter((link) => link.measure === exhibit.measure), steps, (link) =>
    action(`link ${link.measure} ${link.origin} ${link.from_age}`, factor(link.value),
      () => ({ ...at(link), kind: "link_ratio", origin: link.origin, exclude: link.status !== "excluded", every_method: chosen.reach === "every" }),
      { className: "ratio", ariaPressed: `${link.status === "excluded"}`, ariaLabel: `Exclude the ratio ${factor(link.value)} of ${period(link.origin)} at ${span(link)} months` }));
  // An origin's next step can be picked for it alone.
  const originRow = (origin, i) => [period(origin), ...steps.map((step) => {
    const own = decisions("factor_overrides").find(({ values }) => values.method === method && values.origin === origin && values.from_age === step.from_age && (values.basis ?? basis) === basis);
    if (!own && step.delay !== exhibit.triangle[i].findLastIndex((amount) => amount != null)) return ratios.get(origin)?.[step.delay] ?? "";
    return { className: own ? "overridden" : "", text: typedCell(`factor ${method} ${origin} ${step.from_age}`, `A factor for ${period(origin)} alone, at ${span(step)} months`,
      own ? typedFactor(own.values.factor) : "", { ...at(step), origin }, { className: "typed faint" }) };
  }), ""];

  const offered = (name, values, tailCell = "") => {
    const edits = steps.filter((step) => values[step.delay] != null).map((step) => ({ ...at(step), value: typedFactor(values[step.delay]) }));
    const cells = steps.map((step) => (values[step.delay] == null ? "" : {
      className: typedFactor(values[step.delay]) === selected(step)?.factor.toFixed(4) ? "strong" : "",
      text: figureButton(`average ${method} ${name} ${step.from_age}`, pick(values[step.delay]), `Pick “${name}” at ${span(step)} months`, { ...at(step), value: typedFactor(values[step.delay]) }) }));
    return [edits.length ? action(`average ${method} ${name}`, name, () => ({ edits }), { className: "link", title: "Pick the whole row" }) : name, ...cells, tailCell];
  };
  const { last } = exhibit;
  const lastTail = typeof last?.tail === "number" ? figureButton(`last tail ${method}`, pick(last.tail), "Pick last time's tail", { ...onTail, value: `${last.tail}` }) : last?.tail && words(last.tail);
  const averages = [...exhibit.averages.map((own) => offered(own.name, own.factors)), ...(last?.as_picked.length || last?.tail ? [offered(`Picked at ${last.date}`, last.factors, lastTail ?? "")] : [])];

  const typed = (f, name, title, change) => sourced(f ?? { source: "" }, typedCell(`factor ${method} ${name}`, `${words(method)}, ${title}`, f ? typedFactor(f.factor) : "", change));
  const toUltimate = (step) => (selected(step) ? factors.filter((f) => f.delay >= step.delay).reduce((product, f) => product * f.factor, 1) : null);
  const cumulative = [...steps.map(toUltimate), tail?.factor];
  const sheet = table(["Origin", ...steps.map(span), "Tail"], [
    ...exhibit.origins.map(originRow), ...averages,
    ["Selected", ...steps.map((step) => typed(selected(step), step.from_age, `${span(step)} months`, at(step))), typed(tail, "tail", "tail", onTail)],
    ["Cumulative", ...cumulative.map((value) => (value == null ? "" : pick(value)))],
    ["Developed", ...cumulative.map((value) => (value == null ? "" : percentOf(1 / value)))],
  ]);
  const { rows } = sheet.querySelector("tbody");
  rows[exhibit.origins.length].className = "rule";
  rows[rows.length - 3].className = "total";
  const interpolated = distinct(factors.filter((f) => f.source.includes("interpolated")).map((f) => ({ ages: f.source.match(/from (\S+) months$/)[1] })), "ages");
  return topic("Link ratios and factors, by age in months", sheet, notices(d, "reaches_little", "ages_have_moved", "pick_has_passed"),
    note("Click an average or its row's name to pick it. Type or paste over the selected row, and clear a cell to go back. A box in an origin's row is for that origin alone. ", marks()),
    interpolated.length > 0 && note(`Marked factors are interpolated from picks made at other ages: ${interpolated.join(", ")} months.`),
    last?.as_picked.length > 0 && note(`Picked at ${last.date}, at its own ages: ${last.as_picked.join("; ")}.`),
    el("div", { className: "row" }, choice("reach", "A click on a ratio excludes it from", [["own", "this chain ladder"], ["every", "every method, transitional too"]], () => null),
      el("button", { className: "small", name: "add step", onclick: () => { chosen[key] = count + 1; show(view); } }, "Add a step past the triangle's edge")));
}

function tailCurves(d, exhibit, method) {
  const tail = d.factors.find((f) => f.method === method && f.is_tail);
  const terms = Object.fromEntries(Object.entries(exhibit.curve_terms).map(([key, age]) => [key, `${age ?? ""}`]));
  const inUse = exhibit.curves.find((curve) => tail?.source.includes(`${curve.name} curve`));
  const latest = exhibit.triangle.map((row) => row.findLast((amount) => amount != null) ?? 0);
  const atEdge = latest.reduce((total, amount, i) => total + amount * exhibit.to_ultimate[i], 0) / (d.factors.filter((f) => f.method === method && f.delay >= exhibit.ages.length - 1).reduce((product, f) => product * f.factor, 1));
  const ages = (values) => values.map((_, j) => exhibit.ages[0] + j * exhibit.step);
  const growth = (values) => values.map((value) => (value > 1.00001 ? value - 1 : null));
  const fields = [["curve", "Curve", [...(inUse ? [inUse] : []), ...exhibit.curves.filter((curve) => curve !== inUse)].map((curve) => [curve.name, words(curve.name)])],
    ...[["fit_from_age", "fitted from"], ["fit_to_age", "to"], ["attach_age", "attached at"]].map(([key, text]) => [key, text, { defaultValue: terms[key], placeholder: "months" }])];
  return exhibit.ages.length > 2 && topic("Tail curves", pair(el("div", {},
    table(["Curve", "Tail", "It would add about", ""], exhibit.curves.map((curve) => [words(curve.name), curve.tail == null ? "cannot be fitted" : pick(curve.tail),
      curve.tail == null ? "" : money(atEdge * (curve.tail - 1)),
      curve === inUse ? "In use" : curve.tail == null ? "" : action(`curve ${method} ${curve.name}`, "Use", () => ({ kind: "curve", method, curve: curve.name, ...terms }))])),
    note(`Each runs for ${run.settings.tail_years} years past the triangle. From an attachment age it replaces the triangle's own factors too. Clear the selected tail to go back.`),
    formRow(`curve ${method}`, fields, "Use", (values) => ({ kind: "curve", method, ...values }))),
  chart("Growth in each step, on a log scale", [
    { x: ages(exhibit.fitted_to), y: growth(exhibit.fitted_to), mode: "markers", name: "Factors" },
    ...exhibit.curves.filter((curve) => curve.tail != null).map((curve) => ({ x: ages(curve.factors), y: growth(curve.factors), mode: "lines", name: words(curve.name) })),
  ], { x: { title: { text: "Age in months at the start" } }, y: { type: "log", tickformat: ".2~%", dtick: 1 }, height: 260 })));
}

function rules(method) {
  const own = decisions("exclusions").filter(({ values }) => (values.method ?? method) === method && (values.basis ?? basis) === basis
    && ["highest", "lowest", "above", "below", "last_n"].some((key) => key in values));
  return topic("Exclude by rule", note("Fill in any of these. With no ages, a rule is for every column. It is applied afresh at each valuation."),
    formRow(`rule ${method}`, [["from_age", "From age"], ["to_age", "to"], ["last_n", "keep the last"], ["highest", "leave out the highest"], ["lowest", "lowest"], ["above", "any above"], ["below", "below"]],
      "Add", (values) => ({ kind: "rule", method, ...values })), decisionList(own));
}
