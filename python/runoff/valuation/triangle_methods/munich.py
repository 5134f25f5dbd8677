"""The paid and incurred chain ladders, each corrected by the other (Quarg and Mack)."""

from itertools import chain

import numpy as np

from runoff.methods import munich
from runoff.methods.arrays import Flags, Floats
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    (future, of_incurred), too_few, wild = group.once(_fit)
    if method.measure == "incurred":
        future = group.as_payments("incurred", group.triangles.latest("incurred"), of_incurred)
    why_not = chain(
        group.declined(method.name, too_few, "too few cells show how paid and incurred lean on each other"),
        group.declined(method.name, wild, "its correction outweighs both chain ladders' reserves"),
    )
    return Projection(np.where((too_few | wild)[:, None, None], np.nan, future), why_not)


def _fit(group: Group) -> tuple[Floats, Flags, Flags]:
    """Future increments of both measures; and the segments with too few cells, or a wild correction."""
    paid, incurred = group.pattern("paid_chain_ladder"), group.pattern("incurred_chain_ladder")
    if group.triangles.delays < 3:
        raise CannotRun("it needs three delays")
    on_paid = munich.pull(paid.triangle, incurred.triangle, paid.used, group.variances(paid))
    on_incurred = munich.pull(incurred.triangle, paid.triangle, incurred.used, group.variances(incurred))
    both = munich.project(
        (paid.triangle, incurred.triangle), (paid.factors, incurred.factors), (on_paid, on_incurred)
    )
    to_date = np.array([paid.to_date, incurred.to_date])
    plain = to_date * [paid.to_ultimate, incurred.to_ultimate]
    too_few = np.isnan(on_paid.correlation + on_incurred.correlation)
    return both, too_few, munich.runs_wild(to_date + both.sum(-1) - to_date[0], plain - to_date[0]) & ~too_few


METHODS = [
    Method("munich_chain_ladder", project),
    Method("incurred_munich_chain_ladder", project, "incurred"),
]
