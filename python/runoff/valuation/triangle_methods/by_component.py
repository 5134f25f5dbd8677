"""Indemnity, expense and recoveries, each projected separately and then added up."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development, recoveries
from runoff.methods.arrays import Floats, divide, latest, or_nil, padded
from runoff.valuation.book import Output
from runoff.valuation.patterns import Pattern
from runoff.valuation.triangle_methods.group import Group, Projection
from runoff.valuation.triangle_methods.method import Method

_MIN_WEIGHT = 1e-9  # so that a chain ladder that runs alone always counts


def project(group: Group, method: Method) -> Projection:
    triangles = group.triangles
    recovered = or_nil(triangles.cell("recovery_paid"))
    recovery_case = or_nil(triangles.cell("recovery_case"))
    expense = triangles.cell("expense_paid")
    expense_case = triangles.cell("expense_case")
    has_expense = triangles.has("expense_paid")[:, None, None]
    indemnity = group.measure("paid") - or_nil(expense) - recovered
    # Case reserves that are not split leave both components' case NaN, so both are projected on paid alone.
    case = triangles.cells["incurred"] - triangles.cells["paid"]
    indemnity_case = case - np.where(has_expense, expense_case, 0) - recovery_case

    future = {}
    future["indemnity"], patterns = _chain_ladders(group, "indemnity", indemnity, indemnity_case)
    if has_expense.any():
        future_expense, expense_patterns = _chain_ladders(group, "expense", expense, expense_case)
        patterns += expense_patterns
        is_all_zero = np.nansum(np.abs(expense) + np.abs(or_nil(expense_case)), (1, 2)) == 0
        future["expense"] = np.where(is_all_zero[:, None, None], 0, future_expense)
    if triangles.has("recovery_paid").any():
        ultimate_indemnity = latest(indemnity) + future["indemnity"].sum(-1)
        recovered[np.isnan(triangles.base)] = np.nan
        future["recovery"] = recoveries.future(recovered, ultimate_indemnity)

    def workings() -> Iterator[Output]:
        for pattern in patterns:
            yield from pattern.workings()
        for component, increments in future.items():
            reserve = increments.sum(-1)
            shown = triangles.present & ~np.isnan(reserve)
            yield triangles.rows("components", shown, component=component, own_reserve=reserve)

    length = max(increments.shape[-1] for increments in future.values())
    return Projection(np.sum([padded(increments, length) for increments in future.values()], 0), workings())


def _chain_ladders(group: Group, component: str, paid: Floats, case: Floats) -> tuple[Floats, list[Pattern]]:
    """Return a component's future payments, and the patterns behind them.

    The paid and incurred chain ladders are each weighted by the share of ultimate that they have seen.
    The reserve is paid out on the paid pattern.
    """
    patterns, reserves, weights = [], [], []
    timing = np.ones((*paid.shape[:2], 1))
    for measure, triangle in (("paid", paid), ("incurred", paid + case)):
        if np.isnan(triangle).all():
            continue
        pattern = group.averaged(group.variant_on(measure, f"{component}_{measure}"), triangle)
        to_ultimate = pattern.to_ultimate
        reserve = latest(triangle) * to_ultimate - latest(paid)
        developed = or_nil(divide(1, to_ultimate)).clip(_MIN_WEIGHT, 1)
        patterns.append(pattern)
        reserves.append(reserve)
        weights.append(np.where(np.isnan(reserve), 0.0, developed))
        if measure == "paid":
            timing = or_nil(pattern.factors, 1.0)
    blended = divide((or_nil(reserves) * weights).sum(0), np.sum(weights, 0))
    return development.spread(blended, timing, group.triangles.delay, latest(paid)), patterns


METHODS = [
    Method(
        "by_component",
        project,
        needs_setting="components",
        pattern_names=("indemnity_paid", "indemnity_incurred", "expense_paid", "expense_incurred"),
    )
]
