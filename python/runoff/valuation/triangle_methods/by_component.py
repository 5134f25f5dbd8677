"""Indemnity, expense and recoveries, each projected apart and then added up."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development, recoveries
from runoff.methods.arrays import Floats, divide, latest, or_nil, padded
from runoff.valuation.book import Output
from runoff.valuation.triangle_methods.group import Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    triangles, workings, future = group.triangles, list[Iterator[Output]](), {}
    recovered, to_recover = (or_nil(triangles.cell(name)) for name in ("recovery_paid", "recovery_case"))
    expense, expense_case = triangles.cell("expense_paid"), triangles.cell("expense_case")
    has_expense = triangles.has("expense_paid")[:, None, None]
    indemnity = group.measure("paid") - or_nil(expense) - recovered
    # Case reserves that are not split belong to neither, so both then go by payments alone.
    indemnity_case = (
        triangles.cells["incurred"]
        - triangles.cells["paid"]
        - np.where(has_expense, expense_case, 0)
        - to_recover
    )

    future["indemnity"] = _chain_ladders(group, "indemnity", indemnity, indemnity_case, workings)
    if has_expense.any():
        nil = (np.nansum(np.abs(expense) + np.abs(or_nil(expense_case)), (1, 2)) == 0)[:, None, None]
        future["expense"] = np.where(
            nil, 0, _chain_ladders(group, "expense", expense, expense_case, workings)
        )
    if triangles.has("recovery_paid").any():
        cost = latest(indemnity) + future["indemnity"].sum(-1)
        future["recovery"] = recoveries.future(recovered + 0 * triangles.base, cost)

    def rows() -> Iterator[Output]:
        for own in workings:
            yield from own
        for name, increments in future.items():
            reserve = increments.sum(-1)
            shown = triangles.present & ~np.isnan(reserve)
            yield triangles.rows("components", shown, component=name, own_reserve=reserve)

    length = max(increments.shape[-1] for increments in future.values())
    return Projection(np.sum([padded(increments, length) for increments in future.values()], 0), rows())


def _chain_ladders(
    group: Group, name: str, paid: Floats, case: Floats, workings: list[Iterator[Output]]
) -> Floats:
    """On paid and on incurred, each weighted by the share of ultimate that it has seen. Timed as paid."""
    triangles, reserves, seen, timing = group.triangles, [], [], np.ones((*paid.shape[:2], 1))
    for measure, triangle in (("paid", paid), ("incurred", paid + case)):
        if np.isnan(triangle).all():
            continue
        pattern = group.averaged(group.variant_on(measure, f"{name}_{measure}"), triangle)
        factor = pattern.to_ultimate
        reserves.append(latest(triangle) * factor - latest(paid))
        seen.append(or_nil(divide(1, factor)).clip(1e-9, 1) * ~np.isnan(reserves[-1]))
        timing = or_nil(pattern.factors, 1.0) if measure == "paid" else timing
        workings.append(pattern.workings())
    reserve = divide((or_nil(reserves) * seen).sum(0), np.sum(seen, 0))
    return development.spread(reserve, timing, triangles.delay, latest(paid))


METHODS = [
    Method(
        "by_component",
        project,
        needs_setting="components",
        own_patterns=("indemnity_paid", "indemnity_incurred", "expense_paid", "expense_incurred"),
    )
]
