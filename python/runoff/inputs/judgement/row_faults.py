"""What can be wrong with one row of judgement, whatever the claims are."""

from collections.abc import Iterator

from runoff.assumptions import CHOICES, CURVE_TERMS, RULES, TABLES, TAIL, Row
from runoff.errors import listing
from runoff.settings import LEAST_TAIL


def faults_in(table: str, row: Row) -> Iterator[str]:
    for either in TABLES[table]["required"]:
        if not any(row.narrowness(*either)):
            yield f"{' or '.join(map(repr, either))} is blank, and every row needs one."
    if row["decided_at"] and row["until"] and row["until"] < row["decided_at"]:
        yield "'until' is before 'decided_at', so this row could never apply."
    if any(row.narrowness("from_age", "to_age")):
        yield from _of_ages(row)
    if table == "factor_overrides":
        yield from _of_factor(row)
    if table == "exclusions":
        yield from _of_exclusion(row)
    if table == "event_decisions":
        yield from _of_event(row)
    if table == "past_valuations" and row["valuation_date"] < row["origin"]:
        yield "'valuation_date' is before the origin began."
    if table == "selected_ultimates" and sum(row.narrowness(*CHOICES)) > 1:
        yield f"give only one of {listing(CHOICES)}."


def _of_ages(row: Row) -> Iterator[str]:
    if row["delay"] is not None:
        yield "give either 'delay', or 'from_age' and 'to_age'."
    elif not all(row.narrowness("from_age", "to_age")) or row["to_age"] <= row["from_age"]:
        yield "give both 'from_age' and a later 'to_age', in months since the origin began, as 12 and 24."


def _of_factor(row: Row) -> Iterator[str]:
    is_tail, factor = row["delay"] == TAIL, row["factor"]
    if row["method"] == "selected" and (not is_tail or row["curve"]):
        yield "'selected' has no pattern of its own, so it takes only a factor with the delay 'tail'."
    if row["curve"] and (not is_tail or factor is not None):
        yield "a curve stands in place of the factor, with the delay 'tail'."
    if any(row.narrowness(*CURVE_TERMS)) and not row["curve"]:
        yield f"{listing(CURVE_TERMS)} go with a curve."
    if (row["fit_from_age"] or 0) >= (row["fit_to_age"] or float("inf")):
        yield "'fit_to_age' must be later than 'fit_from_age'."
    if is_tail and factor is not None and factor < LEAST_TAIL:
        yield (
            f"a tail of {factor:g} would take {1 - factor:.0%} off every ultimate. "
            f"To add {100 * factor:g}%, give {1 + factor:g}."
        )


def _of_exclusion(row: Row) -> Iterator[str]:
    if row["claim_id"]:
        if any(row.narrowness("basis", "method", "origin", "delay", "from_age", "valuation_date", *RULES)):
            yield (
                "a claim is excluded from every method throughout, so give only its "
                "claim_id, a reason and, if you like, its segment."
            )
    elif any(row.narrowness(*RULES)):
        if any(row.narrowness("origin", "valuation_date")):
            yield "a rule looks down whole columns, so it takes no origin or valuation_date."
    elif not any(row.narrowness("origin", "delay", "from_age", "valuation_date")):
        yield "give an origin, a delay, ages, a valuation_date, a claim_id or a rule to exclude by."


def _of_event(row: Row) -> Iterator[str]:
    is_lifetime, is_denied = row["kind"] == "lifetime_claims", row["decision"] == "deny"
    if is_lifetime and any(row.narrowness("from_date", "to_date")):
        yield "lifetime_claims have no dates."
    if not is_lifetime and not row["from_date"] and (row["decision"] == "declare" or row["to_date"]):
        yield "give 'from_date': the month in which it began."
    if row["from_date"] and row["to_date"] and row["to_date"] < row["from_date"]:
        yield "'to_date' is before 'from_date'."
    if any(row.narrowness("term", "escalation")) and (is_denied or not is_lifetime):
        yield "'term' and 'escalation' go with lifetime_claims that are confirmed or declared."
    if row["claims"] is not None and (is_denied or row["kind"] != "backlog" or not row["to_date"]):
        yield "'claims' goes with a backlog, and is the number that were waiting at its 'to_date'."
