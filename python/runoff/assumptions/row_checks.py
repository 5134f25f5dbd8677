"""What can be wrong with one row's columns taken together. A check gives a sentence for each fault."""

from collections.abc import Iterator

from runoff.assumptions.rows import Row
from runoff.assumptions.terms import CHOICES, CURVE_TERMS, RULES, TAIL
from runoff.errors import listing
from runoff.settings import LEAST_TAIL


def _ages(row: Row) -> Iterator[str]:
    if not row.gives_any("from_age", "to_age"):
        return
    if row["delay"] is not None:
        yield "give either 'delay', or 'from_age' and 'to_age'."
    elif not all(row.narrowness("from_age", "to_age")) or row["to_age"] <= row["from_age"]:
        yield "give both 'from_age' and a later 'to_age', in months since the origin began, as 12 and 24."


def factor_override(row: Row) -> Iterator[str]:
    yield from _ages(row)
    is_tail = row["delay"] == TAIL
    factor = row["factor"]
    if row["method"] == "selected" and (not is_tail or row["curve"]):
        yield "'selected' has no pattern of its own, so it takes only a factor with the delay 'tail'."
    if row["curve"] and (not is_tail or factor is not None):
        yield "a curve stands in place of the factor, with the delay 'tail'."
    if row.gives_any(*CURVE_TERMS) and not row["curve"]:
        yield f"{listing(CURVE_TERMS)} go with a curve."
    if (row["fit_from_age"] or 0) >= (row["fit_to_age"] or float("inf")):
        yield "'fit_to_age' must be later than 'fit_from_age'."
    if is_tail and factor is not None and factor < LEAST_TAIL:
        yield (
            f"a tail of {factor:g} would take {1 - factor:.0%} off every ultimate. "
            f"To add {100 * factor:g}%, give {1 + factor:g}."
        )


def exclusion(row: Row) -> Iterator[str]:
    yield from _ages(row)
    if row["claim_id"]:
        if row.gives_any("basis", "method", "origin", "delay", "from_age", "valuation_date", *RULES):
            yield (
                "a claim is excluded from every method throughout, so give only its "
                "claim_id, a reason and, if you like, its segment."
            )
    elif row.gives_any(*RULES):
        if row.gives_any("origin", "valuation_date"):
            yield "a rule looks down whole columns, so it takes no origin or valuation_date."
    elif not row.gives_any("origin", "delay", "from_age", "valuation_date"):
        yield "give an origin, a delay, ages, a valuation_date, a claim_id or a rule to exclude by."


def event_decision(row: Row) -> Iterator[str]:
    is_lifetime = row["kind"] == "lifetime_claims"
    is_denied = row["decision"] == "deny"
    if is_lifetime and row.gives_any("from_date", "to_date"):
        yield "lifetime_claims have no dates."
    if not is_lifetime and not row["from_date"] and (row["decision"] == "declare" or row["to_date"]):
        yield "give 'from_date': the month in which it began."
    if row["from_date"] and row["to_date"] and row["to_date"] < row["from_date"]:
        yield "'to_date' is before 'from_date'."
    if row.gives_any("term", "escalation") and (is_denied or not is_lifetime):
        yield "'term' and 'escalation' go with lifetime_claims that are confirmed or declared."
    if row["claims"] is not None and (is_denied or row["kind"] != "backlog" or not row["to_date"]):
        yield "'claims' goes with a backlog, and is the number that were waiting at its 'to_date'."


def past_valuation(row: Row) -> Iterator[str]:
    if row["valuation_date"] < row["origin"]:
        yield "'valuation_date' is before the origin began."


def selected_ultimate(row: Row) -> Iterator[str]:
    if sum(row.narrowness(*CHOICES)) > 1:
        yield f"give only one of {listing(CHOICES)}."
