// Confirming, denying and declaring events.
const DECLARABLE = ["backlog", "surge", "migration", "purge", "late_batch", "reopened_batch", "estimate_shift"];

function eventButtons(row) {
  // Lost business is the other reading of a backlog, so to reject it is to confirm that.
  const ruling = (text, event, decision) => action(`${decision} ${event} ${row.from_date}`, text,
    () => ({ kind: "event", event, decision, from_date: row.from_date, to_date: row.to_date }), { ariaLabel: `${text}: ${eventName(row)} ${eventMonths(row)}` });
  if (row.kind === "catastrophe" || row.source) return "";
  return [ruling("Confirm", row.kind, "confirm"), " ", row.kind === "lost_business" ? ruling("It is a backlog", "backlog", "confirm") : ruling("Deny", row.kind, "deny")];
}

const eventsTab = (d) => [
  events(d, eventButtons) || topic("Events", note("Nothing has been found in this segment.")), notices(d, "event_not_found"),
  topic("Declare an event", note("Write months like 2025-09. For a backlog you may give the number of claims that were waiting in its last month."),
    formRow("declare", [["event", "", DECLARABLE.map((kind) => [kind, words(kind)])], ["from_date", "From"], ["to_date", "to"], ["claims", "Claims waiting"]], "Declare",
      (values) => ({ kind: "event", decision: "declare", ...values }))),
  topic("Lifetime claims", note("Claims that pay regularly are valued as annuities. Leave the term or the escalation blank to use what they show."),
    formRow("lifetime", [["term", "Mean years still to pay"], ["escalation", "Escalation, as 3%"]], "Set",
      (values) => ({ kind: "event", event: "lifetime_claims", decision: "declare", ...values }))),
  decisions("event_decisions").length > 0 && topic("Decisions on events", decisionList(decisions("event_decisions"))),
];
