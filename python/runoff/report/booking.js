// From the gross reserve to the booked one, and the whole book's range.
const BOOKED = { gross_reserve: "Gross", ceded_reserve: "Ceded", net_reserve: "Net", handling_expense: "Handling expense", discount: "Discount", risk_margin: "Risk margin", margin: "Management margin", booked_reserve: "Booked" };

function closingExhibit() {
  const rows = summary.booked;
  const isAsked = summary.assumptions.some((row) => ["treaties", "correlations"].includes(row.assumption))
    || rows.some((row) => row.ceded_reserve || row.handling_expense || row.discount || row.margin);
  const keys = Object.keys(BOOKED).filter((key) => key !== "margin" || rows.some((row) => row.margin));
  const cells = (own) => keys.map((key) => money(sum(own, key)));
  return isAsked && rows.length > 0 && el("div", { id: "booked" }, topic("From gross to booked",
    table(["Segment", ...keys.map((key) => BOOKED[key])], rows.map((row) => [row.segment, ...cells([row])]), { total: rows.length > 1 && ["Total", ...cells(rows)] }),
    note(`Handling expense is ${+(100 * run.settings.handling_expense_rate).toFixed(3)}% of IBNR and half of case reserves. `,
      `The risk margin takes the whole gross book to its ${+(100 * run.settings.risk_percentile).toFixed(1)}% point, and is scaled to net. `,
      "This follows no accounting standard.")));
}

function diversification(total) {
  const pairs = JSON.parse(total.correlations).length;
  return `Segments are correlated ${pairs ? `as given, and otherwise ` : ""}at ${total.default_correlation}, `
    + `which takes the standard error from ${brief(total.undiversified_error)} to ${brief(total.standard_error)}.`;
}

function netOfReinsurance(d, basis) {
  const keys = ["gross_reserve", "ceded_paid", "ceded_case_reserve", "ceded_reserve", "net_reserve"];
  const cells = (rows) => keys.map((key) => money(sum(rows, key)));
  return basis === "accident" && d.net.length > 0 && topic("Reinsurance",
    note("Ceded paid and case reserves are exact, claim by claim. Ceded IBNR on excess of loss layers comes from a model of large claims, and is far less certain than the gross."),
    table(["Origin", ...keys.map(words)], d.net.map((row) => [period(row.origin), ...cells([row])]), { total: ["Total", ...cells(d.net)] }));
}

function components(d) {
  const keys = ["paid", "case_reserve", "own_reserve", "adjustment", "reserve"];
  const cells = (rows) => keys.map((key) => money(sum(rows, key)));
  return d.components.length > 0 && topic("Components",
    table(["Component", "Paid", "Case reserves", "Projected apart", "To the selected reserve", "Reserve"],
      groups(d.components, "component").sort().map(([name, rows]) => [words(name), ...cells(rows)]), { total: ["Total", ...cells(d.components)] }));
}
