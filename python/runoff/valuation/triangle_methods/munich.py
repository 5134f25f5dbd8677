"""The paid and incurred chain ladders, each corrected by the other (Quarg and Mack)."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from runoff.methods import munich
from runoff.methods.arrays import Flags, Floats
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


class _Fit(NamedTuple):
    future_paid: Floats  # [segment, origin, delay]
    future_incurred: Floats
    has_too_few_cells: Flags  # [segment]
    is_unstable: Flags  # [segment]: the correction outweighs both chain ladders' reserves


def project(group: Group, method: Method) -> Projection:
    fit = group.once(_fit)
    future = fit.future_paid
    if method.measure == "incurred":
        future = group.as_payments("incurred", group.triangles.latest("incurred"), fit.future_incurred)
    too_few_cells = "too few cells show how paid and incurred lean on each other"
    findings = chain(
        group.declined(method.name, fit.has_too_few_cells, too_few_cells),
        group.declined(method.name, fit.is_unstable, "its correction outweighs both chain ladders' reserves"),
    )
    failed = fit.has_too_few_cells | fit.is_unstable
    return Projection(np.where(failed[:, None, None], np.nan, future), findings)


def _fit(group: Group) -> _Fit:
    paid = group.pattern("paid_chain_ladder")
    incurred = group.pattern("incurred_chain_ladder")
    if group.triangles.delays < 3:
        raise CannotRun("it needs three delays")
    paid_pull = munich.pull(paid.triangle, incurred.triangle, paid.used, group.variances(paid))
    incurred_pull = munich.pull(incurred.triangle, paid.triangle, incurred.used, group.variances(incurred))
    future = munich.project(
        (paid.triangle, incurred.triangle), (paid.factors, incurred.factors), (paid_pull, incurred_pull)
    )

    # These are `[measure, segment, origin]`, with paid first.
    to_date = np.array([paid.to_date, incurred.to_date])
    munich_reserves = to_date + future.sum(-1) - paid.to_date
    chain_ladder_reserves = to_date * [paid.to_ultimate, incurred.to_ultimate] - paid.to_date

    has_too_few_cells = np.isnan(paid_pull.correlation + incurred_pull.correlation)
    is_unstable = munich.runs_wild(munich_reserves, chain_ladder_reserves) & ~has_too_few_cells
    return _Fit(future[0], future[1], has_too_few_cells, is_unstable)


METHODS = [
    Method("munich_chain_ladder", project),
    Method("incurred_munich_chain_ladder", project, "incurred"),
]
