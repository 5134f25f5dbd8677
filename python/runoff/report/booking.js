// From the gross reserve to the booked one, and the whole book's range.
const BOOKED = { gross_reserve: "Gross reserve", ceded_reserve: "Ceded", net_reserve: "Net reserve", handling_expense: "Handling expense", discount: "Discount", risk_margin: "Risk margin", margin: "Management margin", above_cap: "Above the cap", booked_reserve: "Booked reserve" };

function closingExhibit() {
  const rows = summary.booked;
  const keys = Object.keys(BOOKED).filter((key) => !["margin", "above_cap"].includes(key) || rows.some((row) => row[key]));
  const cells = (own) => keys.map((key) => money(sum(own, key)));
  return rows.length > 0 && el("div", { id: "booked" }, topic("From gross to booked",
    table(["Segment", ...keys.map((key) => BOOKED[key])], rows.map((row) => [row.segment, ...cells([row])]), { total: rows.length > 1 && ["Total", ...cells(rows)] }),
    note(`Handling expense is ${+(100 * run.settings.handling_expense_rate).toFixed(3)}% of IBNR and half of case reserves. `,
      `The risk margin takes the whole gross book to its ${+(100 * run.settings.risk_percentile).toFixed(1)}% point, and is scaled to net. `,
      "This follows no accounting standard.")));
}

const BOOKED_STEPS = {
  net_exchange_effect: "Exchange effect", net_payments: "Net payments", net_new_claims: "New claims, net", net_revision: "Earlier claims, net",
  change_of_handling_expense: "Handling expense", unwinding: "Unwinding of discount", change_of_rate: "Change of discount rate",
  discount_on_changes: "Discount on the changes", change_of_risk_margin: "Risk margin", change_of_margin: "Management margin", change_of_above_cap: "Above the cap",
};
function bookedRollForward() {
  const [moved] = summary.booked_movement;
  return moved && el("div", { id: "booked-movement" }, topic("Roll-forward of the booked reserve", table(["", "Amount"], [["Booked reserve last time", money(moved.opening_booked)],
    ...Object.entries(BOOKED_STEPS).filter(([key]) => Math.abs(moved[key]) >= 0.005).map(([key, title]) => [title, change(key === "net_payments" ? -moved[key] : moved[key])]),
  ], { total: ["Booked reserve", money(moved.closing_booked)] })));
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
