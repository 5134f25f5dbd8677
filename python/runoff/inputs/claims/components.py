"""Which of the columns in paid and case reserves are expense, and which recoveries. The rest is indemnity."""

from collections.abc import Mapping
from dataclasses import replace

from runoff.errors import InputError
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import FAMILIES, Formula, Money, Names, combined, describe, written


def with_components(rows: ClaimRows, money: Money, names: Names, given: Mapping[str, Formula]) -> Money:
    """One that the file does not split is absent. Recoveries are negative."""
    rows.must_be_local("components to project apart")
    totals = {written(formula, quote=""): formula for formula in given.values() if len(formula) > 1}
    for known in money.sums:
        (total, *others), measures = known.total, {names[c].measure for c in known.parts if c in names}
        if not others and not {"paid", "reserve"} <= measures:  # that one is not a split by kind of cost
            totals.setdefault(total, known.parts)

    def in_parts(formula: Formula) -> Formula:
        terms = [(sign, in_parts(totals[c]) if c in totals else {c: 1}) for c, sign in formula.items()]
        return combined(*terms)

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
        raise InputError(
            f"Setting 'components' is on, but {rows.source} has no column of expense or of recoveries in "
            f"paid, which is {written(paid)}. Name one with columns.expense_paid, and its reserve with "
            "columns.expense_reserve."
        )
    # An incurred that is not split would leave expense with only the payments to be taken off it.
    is_split = all(_kinds(column) for column in measuring(estimate, "incurred"))
    found["expense_case"] = given.get("expense_reserve") or (_expenses(estimate, names) if is_split else {})
    components = {name: formula for name, formula in found.items() if formula}
    # A part that no sum mentions moves as its whole does.
    movements = money.movements
    for name, formula in components.items():
        if set(money.paid if name.endswith("paid") else money.estimate) <= money.movements:
            movements |= set(formula) - set(money.columns)
    return replace(money, components=components, movements=movements)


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
