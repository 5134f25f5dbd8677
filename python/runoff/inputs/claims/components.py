"""Which of the columns in paid and case reserves are expense, and which recoveries. The rest is indemnity."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from runoff.errors import InputError
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import FAMILIES, Formula, Money, Names, combined, describe, written


class Component(NamedTuple):
    name: str
    paid_key: str  # the key of its paid in Money.components
    case_key: str  # the key of its case reserves


_EXPENSE = Component("expense", "expense_paid", "expense_case")
_RECOVERY = Component("recovery", "recovery_paid", "recovery_case")
COMPONENTS = (_EXPENSE, _RECOVERY)


def with_components(
    rows: ClaimRows, money: Money, names: Names, setting_formulas: Mapping[str, Formula]
) -> Money:
    """Add a formula for each component that the file splits out. Recoveries are negative."""
    rows.require_local("components to project apart")
    parts_by_total = _parts_by_total(money, names, setting_formulas)
    paid = _expand_totals(money.paid, parts_by_total)
    estimate = _expand_totals(money.estimate, parts_by_total)

    expense_paid = setting_formulas.get("expense_paid") or _expense_terms(paid, names)
    recovery_paid = _terms_measuring("recovery", paid, names) or combined((-1, money.recovered))
    if not expense_paid and not recovery_paid:
        raise InputError(
            f"Setting 'components' is on, but {rows.source} has no column of expense or of recoveries in "
            f"paid, which is {written(paid)}. Name one with columns.expense_paid, and its reserve with "
            "columns.expense_reserve."
        )
    recovery_case = _terms_measuring("recovery_reserve", estimate, names)
    expense_case = setting_formulas.get("expense_reserve", {})
    # Where case reserves are incurred less paid, and incurred is not split by kind of cost, the expense
    # reserve would be only the expense payments with a minus sign.
    incurred_is_split = all(
        _kinds_of_cost(column) for column in _terms_measuring("incurred", estimate, names)
    )
    if not expense_case and incurred_is_split:
        expense_case = _expense_terms(estimate, names)

    components = {}
    movements = money.movements
    for key, formula, whole in (
        (_EXPENSE.paid_key, expense_paid, money.paid),
        (_RECOVERY.paid_key, recovery_paid, money.paid),
        (_RECOVERY.case_key, recovery_case, money.estimate),
        (_EXPENSE.case_key, expense_case, money.estimate),
    ):
        if not formula:
            continue
        components[key] = formula
        # A column that no sum mentions is a movement if the whole that it belongs to is a movement.
        if set(whole) <= money.movements:
            movements |= set(formula) - set(money.columns)
    return replace(money, components=components, movements=movements)


def _parts_by_total(
    money: Money, names: Names, setting_formulas: Mapping[str, Formula]
) -> dict[str, Formula]:
    """For each column that the settings or the file's sums show to be a total, the columns that make it."""
    parts_by_total = {
        written(formula, quote=""): formula for formula in setting_formulas.values() if len(formula) > 1
    }
    for identity in money.sums:
        total, *further_totals = identity.total
        measures = {names[column].measure for column in identity.parts if column in names}
        # Incurred is the sum of paid and case reserves, but that is not a split by kind of cost.
        is_incurred = {"paid", "reserve"} <= measures
        if not further_totals and not is_incurred:
            parts_by_total.setdefault(total, identity.parts)
    return parts_by_total


def _expand_totals(formula: Formula, parts_by_total: Mapping[str, Formula]) -> Formula:
    """Replace each total in the formula by its parts, and each total among those by its parts."""
    terms = []
    for column, sign in formula.items():
        if column in parts_by_total:
            terms.append((sign, _expand_totals(parts_by_total[column], parts_by_total)))
        else:
            terms.append((sign, {column: 1}))
    return combined(*terms)


def _terms_measuring(measure: str, formula: Formula, names: Names) -> Formula:
    return {column: sign for column, sign in formula.items() if _measure(column, names) == measure}


def _expense_terms(formula: Formula, names: Names) -> Formula:
    """Medical expense and the like are the claimant's costs, and so count as indemnity."""
    terms = {}
    for column, sign in formula.items():
        kinds = _kinds_of_cost(column)
        is_expense = kinds & FAMILIES["expense"] and not kinds & FAMILIES["loss"]
        if is_expense and _measure(column, names) not in ("recovery", "recovery_reserve"):
            terms[column] = sign
    return terms


def _measure(column: str, names: Names) -> str | None:
    name = names.get(column) or describe(column)
    return name.measure if name else None


def _kinds_of_cost(column: str) -> frozenset[str]:
    name = describe(column)
    return name.parts if name else frozenset()
