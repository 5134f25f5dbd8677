// The selection exhibit: each method's ultimate side by side, and the figure that is chosen.
const isBooked = () => bases()[0] === basis;
const bases = () => distinct(segmentData({ triangles: view.details.triangles }).triangles, "basis");
const added = new Set(); // methods that were asked for, beside the usual ones
const typedRatio = (value) => `${+(100 * value).toFixed(4)}%`;

function selectionTab(d) {
  const every = distinct(d.reserves, "method").filter((method) => method !== "selected");
  const onPremium = ["", "incurred_"].map((prefix) => ["bornhuetter_ferguson", "cape_cod"].map((name) => prefix + name).find((method) => every.includes(method)));
  const withWeight = (least) => ranked(every.filter((method) => MAIN.test(method) || onPremium.includes(method) || added.has(method)
    || d.weights.some((w) => w.method === method && w.weight >= least)));
  const shown = withWeight(0.005);
  const adder = el("select", { name: "method", onchange: () => { added.add(adder.value); show(view); } },
    new Option("", ""), every.filter((method) => !shown.includes(method)).map((method) => new Option(words(method), method)));
  return el("div", { className: "worksheet" },
    topic("Ultimates", el("div", { className: "wide" }, ultimateSheet(d, shown)), notices(d, "reaches_little", "two_tails", "amount_carried_on", "premium_carried_on"),
      note("Click a method's figure to give it all the weight in that origin, or its name for every origin. Beneath each is its weight. ",
        isBooked() ? "Or type one of ultimate, IBNR and loss ratio, or click the last published figure to hold it. Clear a cell to go back. A column can be pasted."
          : "Figures are chosen on the accident basis, which is the one that is booked."),
      el("label", { className: "choice" }, "Also show ", adder)),
    tailAndAdjustments(d), choices({ ...d, choices: d.choices.filter((row) => row.kind !== "margin") }), weightSheet(d, withWeight(0.00005)));
}

function ultimateSheet(d, shown) {
  const origins = distinct(d.triangles, "origin").sort();
  const latest = (origin) => d.ultimates.find((row) => row.origin === origin) ?? { ...d.triangles.findLast((cell) => cell.origin === origin) };
  const total = (figure) => sum(origins.map((origin) => ({ amount: figure(origin) })), "amount");
  const amounts = (title, figure, className = "") =>
    ({ title, cell: (origin) => ({ text: money(figure(origin)), className }), total: money(total(figure)) });
  const of = (key) => (origin) => latest(origin)[key];
  const has = (key) => origins.some((origin) => latest(origin)[key] != null);
  const less = (key, other) => (origin) => (latest(origin)[key] == null || latest(origin)[other] == null ? null : latest(origin)[key] - latest(origin)[other]);
  const rowFor = (table, origin) => decisions(table).filter((row) => row.values.origin === origin).sort((a, b) => (a.values.segment == null) - (b.values.segment == null))[0];

  // A figure that was typed is in its cell. Any other shows through, in grey.
  const typed = (title, table, kind, by, figure, isRatio) => ({
    title, total: isRatio ? "" : money(total(figure)),
    cell: (origin) => {
      const row = rowFor(table, origin);
      const own = row?.values[by];
      return { className: own != null && table !== "premiums" ? "overridden" : "", title: row?.reason ?? "",
        text: typedCell(`${by} ${origin}`, `${title} for ${period(origin)}`, own == null ? "" : isRatio ? typedRatio(own) : exact(own), { kind, by, origin },
          { className: `typed ${isRatio ? "short" : "long"}`, placeholder: figure(origin) == null ? "" : (isRatio ? percentOf : money)(figure(origin)) }) };
    } });

  const byMethod = (method) => {
    const figure = (origin) => {
      const own = d.reserves.find((row) => row.method === method && row.origin === origin);
      return own ? own.reserve + (own.paid ?? latest(origin).incurred) : null;
    };
    const weight = (origin) => d.weights.find((w) => w.method === method && w.origin === origin)?.weight ?? 0;
    const taken = (origin) => ({ kind: "method", method, origin, is_booked: isBooked() });
    return { total: money(total(figure)), title: action(`method ${method}`, words(method), () => taken(""), { className: "link", title: "Give it all the weight, in every origin" }),
      cell: (origin) => (figure(origin) == null ? "" : { style: heat(-0.6 * weight(origin)), text: [
        figureButton(`method ${method} ${origin}`, money(figure(origin)), `Take ${words(method)} for ${period(origin)}`, taken(origin)),
        el("small", {}, weight(origin) >= 0.005 ? percent(weight(origin)) : "\u00a0")] }) };
  };

  const [opening] = d.roll;
  const canHold = isBooked() && opening?.source !== "recomputed";
  const last = { total: money(total(of("opening_ultimate"))), title: opening && `${opening.source === "recomputed" ? "Recomputed at" : "Published at"} ${opening.opening_date.replaceAll("-", "\u2011")}`,
    cell: (origin) => {
      const [text, held] = [money(latest(origin).opening_ultimate), rowFor("selected_ultimates", origin)?.values.hold];
      return !canHold || latest(origin).opening_ultimate == null ? text : { className: held ? "overridden" : "",
        text: figureButton(`hold ${origin}`, text, held ? "Stop holding it" : "Hold it", held ? { kind: "ultimate", by: "ultimate", origin, value: "" } : { kind: "ultimate", by: "hold", origin }) };
    } };
  const choose = (title, by, figure, isRatio) => typed(title, "selected_ultimates", "ultimate", by, figure, isRatio);
  const columns = [
    has("paid") && amounts("Paid", of("paid")), has("incurred") && amounts("Incurred", of("incurred")),
    ...(basis === "accident" ? [typed("Premium", "premiums", "premium", "premium", of("premium")), has("premium") && typed("Expected loss ratio", "premiums", "premium", "expected_loss_ratio", of("expected_loss_ratio"), true)] : []),
    ...shown.map(byMethod), amounts("The methods' figure", of("method_ultimate"), "result"), has("opening_ultimate") && last,
    ...(isBooked() ? [choose("Chosen ultimate", "ultimate", of("ultimate")), has("incurred") && choose("IBNR", "ibnr", less("ultimate", "incurred")), has("premium") && choose("Loss ratio", "loss_ratio", of("loss_ratio"), true)] : []),
    has("paid") && amounts("Reserve", less("ultimate", "paid"), "result"),
  ].filter(Boolean);
  return table(["Origin", ...pluck(columns, "title")], origins.map((origin) => [period(origin), ...columns.map((column) => column.cell(origin))]), { total: ["Total", ...pluck(columns, "total")] });
}

function tailAndAdjustments(d) {
  const tail = decisions("factor_overrides").findLast(({ values }) => values.method === "selected" && !values.origin && (values.basis ?? basis) === basis);
  const kinds = [["best_estimate", "Adjustment to the best estimate"], ["margin", "Management margin"], ...(summary.segments.length > 1 ? [["whole_book", "Management margin, for the whole book"]] : [])];
  const origins = [["", "Shared by reserve"], ...distinct(d.ultimates, "origin").map((origin) => [origin, period(origin)])];
  return topic("Tail, adjustments and margin",
    el("div", { className: "row" }, el("label", {}, "Tail on the selected ultimates ",
      typedCell("factor selected tail", "Tail on the selected ultimates", tail ? typedFactor(tail.values.factor) : "", { kind: "factor", method: "selected", delay: "tail" }, { placeholder: "1.0000" })),
    el("span", { className: "note" }, "It counts in full, whatever the weights, in every origin that has no chosen figure.")),
    isBooked() && [formRow("adjustment", [["adjustment", "", kinds], ["name", "Name", { className: "" }], ["origin", "Origin", origins], ["value", "Amount", { className: "typed long" }]], "Add",
      (values) => ({ kind: "adjustment", ...values, ...(values.adjustment === "whole_book" ? { adjustment: "margin", whole_book: true } : {}) })),
    decisionList([...decisions("adjustments"), ...decisions("selected_ultimates")])]);
}

function weightSheet(d, shown) {
  const set = (origin) => decisions("selection_weights").filter(({ values }) => values.segment != null && values.basis === basis && values.origin === origin);
  const line = (origin) => [origin ? period(origin) : "All origins", ...shown.map((method) => {
    const own = origin ? d.weights.find((w) => w.origin === origin && w.method === method) : set().find((row) => row.values.method === method)?.values;
    return { title: own?.reason ?? "", className: set(origin).length ? "overridden" : "",
      text: typedCell(`weight ${method} ${origin ?? "all"}`, `Weight of ${words(method)} for ${origin ? period(origin) : "all origins"}`,
        own ? `${+own.weight.toFixed(4)}` : origin ? "0" : "", { kind: "weight", method, origin: origin ?? "" }, { onpaste: null }) };
  })];
  return shown.length > 0 && topic("Weights", note("Type one, as 0.5 or 50%, and the others share the rest. Clear one to go back to the defaults."),
    table(["Origin", ...shown.map(words)], distinct(d.reserves, "origin").sort().map(line), { total: line() }));
}
