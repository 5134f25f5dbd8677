// What has happened to a segment, and the reserve either way.
const eventName = (row) => words(row.kind) + (row.name ? `: ${row.name}` : "");
const eventMonths = (row) => (row.kind === "lifetime_claims" ? "" : distinct([row.from_date, row.to_date].map((date) => ({ month: date.slice(0, 7) })), "month").join(" to "));

// The workbench gives each row its `buttons`.
function events(d, buttons = null) {
  const rows = d.events.toSorted((a, b) => b.from_date.localeCompare(a.from_date));
  const reserve = (row, key, stands) => ({ text: money(row[key]), className: stands ? "strong" : "" });
  return rows.length > 0 && topic("Events", note("The last two figures are the segment's selected reserve either way, with the one that stands in bold."),
    table(["Event", "When", "Status", "Its own reserve", "If allowed for", "If not", ...(buttons ? [""] : [])], rows.map((row) => [eventName(row), eventMonths(row), row.status,
      money(row.reserve), reserve(row, "reserve_with", row.is_allowed_for), reserve(row, "reserve_without", !row.is_allowed_for), ...(buttons ? [buttons(row)] : [])]), { keys: 3 }),
    el("ul", {}, rows.map((row) => el("li", {}, el("b", {}, `${eventName(row)}. `), row.description, row.reason && ` (${row.source}: ${row.reason})`))));
}
