"""Which of the columns in paid and case reserves are expense, and which recoveries. The rest is indemnity."""

from collections.abc import Mapping

from runoff.errors import Refusal
from runoff.inputs.claims.claim_money import ClaimMoney
from runoff.inputs.mapping import FAMILIES, Formula, Names, combined, describe, written


def formulas(
    source: str, money: ClaimMoney, names: Names, given: Mapping[str, Formula]
) -> dict[str, Formula]:
    """By name, such as expense_paid. One that the file does not split is absent. Recoveries are negative."""
    totals = {written(formula, quote=""): formula for formula in given.values() if len(formula) > 1}
    for known in money.sums:
        (total, *others), measures = known.total, {names[c].measure for c in known.parts if c in names}
        if not others and not {"paid", "reserve"} <= measures:  # that one is not a split by kind of cost
            totals.setdefault(total, known.parts)

    def in_parts(formula: Formula) -> Formula:
        return combined(
            *((sign, in_parts(totals[c]) if c in totals else {c: 1}) for c, sign in formula.items())
        )

    def measuring(formula: Formula, *measures: str) -> Formula:
        return {c: sign for c, sign in formula.items() if _measure(c, names) in measures}

    paid, estimate = in_parts(money.paid), in_parts(money.estimate)
    recovered = measuring(paid, "recovery") or combined((-1, money.recovered))
    found = {
        "expense_paid": given.get("expense_paid") or _expenses(paid, names),
        "recovery_paid": recovered,
        "recovery_case": measuring(estimate, "recovery_reserve"),
    }
    if not (found["expense_paid"] or recovered):
        raise Refusal(
            f"Setting 'components' is on, but {source} has no column of expense or of recoveries in paid, "
            f"which is {written(paid)}. Name one with columns.expense_paid, and its reserve with "
            "columns.expense_reserve."
        )
    # An incurred that is not split would leave expense with only the payments to be taken off it.
    is_split = all(_kinds(column) for column in measuring(estimate, "incurred"))
    found["expense_case"] = given.get("expense_reserve") or (_expenses(estimate, names) if is_split else {})
    return {name: formula for name, formula in found.items() if formula}


def _measure(column: str, names: Names) -> str | None:
    said = names.get(column) or describe(column)
    return said.measure if said else None


def _kinds(column: str) -> frozenset[str]:
    return said.parts if (said := describe(column)) else frozenset()


def _expenses(formula: Formula, names: Names) -> Formula:
    """Medical expense and the like are the claimant's, and so indemnity."""
    return {
        column: sign
        for column, sign in formula.items()
        if _kinds(column) & FAMILIES["expense"]
        and not _kinds(column) & FAMILIES["loss"]
        and _measure(column, names) not in ("recovery", "recovery_reserve")
    }
