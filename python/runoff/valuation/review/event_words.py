"""What each kind of event is, and what is done about it, in words."""

from runoff.methods.lifetime import LEAST_CLAIMS
from runoff.periods import first_day
from runoff.valuation.events import Event

# A finding's code is the kind of its event, except for these kinds.
FINDING_CODES = {"estimate_shift": "estimates_shifted", "late_batch": "batch", "reopened_batch": "batch"}

# A description says what was observed, then what the status means, then how the event is treated.
_OBSERVATIONS = {
    "backlog": "The claims recorded {when} were {recorded:.0%} of the usual number.",
    "lost_business": "The claims recorded {when} were {recorded:.0%} of the usual number.",
    "surge": "There was a surge of claims {when}, as from a storm or other catastrophe.",
    "catastrophe": "The catastrophe '{name}' happened {when}.",
    "migration": "Open claims were closed and renumbered {when}, as in a migration to a new claims system.",
    "purge": "Dormant claims were closed in a batch {when}.",
    "late_batch": "Claims were recorded late in one batch, {when}.",
    "reopened_batch": "Claims were reopened in one batch, {when}.",
    "estimate_shift": "Case estimates were revised across the book from {first}.",
    "lifetime_claims": "{claims:,.0f} open claims pay regularly, {yearly:,.0f} a year in all. "
    "Of such claims, {closures:,.0f} have ended in {years:,.0f} claim-years.",
}
_VERDICTS_BY_KIND_AND_STATUS = {
    ("backlog", "found"): "Those that came in were held up, for older accidents too.",
    ("lost_business", "found"): "Those that came in did so at the usual pace.",
    ("backlog", "undecided"): "The data cannot tell a backlog of about {claims:,.0f} unkeyed claims from "
    "lost business. Nothing is added, and the range is wider for it.",
    ("lifetime_claims", "undecided"): "That is too little to show that they are lifetime claims. They are "
    "valued as others are, and the range is wider for it.",
}
_VERDICTS_BY_STATUS = {
    "confirmed": "This is confirmed.",
    "declared": "This is declared.",
    "denied": "This is denied, and nothing is done about it.",
    "superseded": "Only one shift is restated in a segment, and another is declared, so nothing is done "
    "about this one. In event_decisions, keep only the shift that you mean, and deny any other "
    "that was found.",
}
_BATCH_TREATMENT = "The transitional method expects no second one; the chain ladders do."
_TREATMENTS = {
    "backlog": "It is taken as a backlog of unkeyed claims, and kept out of the pace of reporting. "
    "About {claims:,.0f} still wait, and are added to the unreported claims.",
    "lost_business": "It is taken as fewer accidents, and nothing is added for it.",
    "surge": "Its {claims:,.0f} claims are kept out of the ratios, and those still unreported are taken to "
    "cost what they do.",
    "catastrophe": "Its {claims:,.0f} claims are kept out of every method's ratios, and valued apart with "
    "about {to_come:,.0f} that are still unreported.",
    "migration": "About {claims:,.0f} are taken neither as settlements nor as new claims. The column "
    "previous_claim_id would join them exactly.",
    "purge": "They held {amount:,.0f} of estimates. The transitional method takes such claims to be closed "
    "promptly from now on, and expects no second purge; methods on incurred are distorted.",
    "late_batch": _BATCH_TREATMENT,
    "reopened_batch": _BATCH_TREATMENT,
    "estimate_shift": "They moved by {size:+.0%}. Settlements suggest that {practice:.0%} of that is a "
    "change of practice and the rest real cost. {restated}; methods on incurred are distorted.",
    "lifetime_claims": "They are valued as lifetime claims, for a mean term of {term:.1f} years with "
    "escalation of {escalation:.1%}. With those yet to be awarded they are {reserve:,.0f} of the "
    "transitional reserve, or {share:.0%}, against case reserves of {amount:,.0f}.",
}
_MIGRATED_REGULAR_PAYERS = (
    "{regular_payers:,.0f} of them paid regularly. Until they have for a year under their new numbers, they "
    "cannot be valued as lifetime claims."
)
_RESTATED = "The transitional method restates earlier experience to today's level"
_NOT_RESTATED = "restate_estimates is off, so the transitional method expects it to recur"


def description(event: Event, is_restated: bool) -> str:
    """`is_restated` is the setting restate_estimates."""
    sentences = [_OBSERVATIONS[event.kind]]
    if (event.kind, event.status) in _VERDICTS_BY_KIND_AND_STATUS:
        sentences.append(_VERDICTS_BY_KIND_AND_STATUS[event.kind, event.status])
    elif event.status in _VERDICTS_BY_STATUS:
        sentences.append(_VERDICTS_BY_STATUS[event.status])
    if event.is_accepted:
        sentences.append(_TREATMENTS[event.kind])
    if event.facts.get("regular_payers", 0) >= LEAST_CLAIMS:
        sentences.append(_MIGRATED_REGULAR_PAYERS)

    first = f"{first_day(event.first_month):%Y-%m}"
    last = f"{first_day(event.last_month):%Y-%m}"
    when = f"in {first}" if first == last else f"from {first} to {last}"
    restated = _RESTATED if is_restated else _NOT_RESTATED
    template = " ".join(sentences)
    return template.format(**event.facts, name=event.name, first=first, when=when, restated=restated)
