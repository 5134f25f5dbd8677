"""The paid and incurred chain ladders, each corrected by the other (Quarg and Mack)."""

from itertools import chain

import numpy as np

from runoff.methods import development, mack, munich
from runoff.methods.arrays import Flags, Floats, latest, latest_delay
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.patterns import declined

NAMES = ("munich_chain_ladder", "incurred_munich_chain_ladder")


def project(group: Group, method: str) -> Projection:
    (future, of_incurred), too_few, wild = group.once(_fit)
    if method.startswith("incurred_"):
        future = group.from_measure("incurred", group.measure("incurred"), of_incurred, group.triangles.base)
    why_not = chain(
        declined(
            group.triangles, method, too_few, "too few cells show how paid and incurred lean on each other"
        ),
        declined(group.triangles, method, wild, "its correction outweighs both chain ladders' reserves"),
    )
    return Projection(np.where((too_few | wild)[:, None, None], np.nan, future), why_not)


def _fit(group: Group) -> tuple[Floats, Flags, Flags]:
    """Future increments of both measures; and the segments with too few cells, or a wild correction."""
    paid, incurred = group.pattern("paid_chain_ladder"), group.pattern("incurred_chain_ladder")
    if group.triangles.delays < 3:
        raise CannotRun("it needs three delays")
    on_paid, on_incurred = (
        munich.pull(
            own.triangle,
            other.triangle,
            own.used,
            mack.variances(own.triangle, own.used, group.context.settings.mack_sigma),
        )
        for own, other in ((paid, incurred), (incurred, paid))
    )
    both = munich.project(
        (paid.triangle, incurred.triangle), (paid.factors, incurred.factors), (on_paid, on_incurred)
    )
    to_date = np.array([latest(paid.triangle), latest(incurred.triangle)])
    plain = [
        latest(own.triangle) * development.to_ultimate(own.factors, latest_delay(own.triangle))
        for own in (paid, incurred)
    ]
    too_few = np.isnan(on_paid.correlation + on_incurred.correlation)
    wild = munich.runs_wild(to_date + both.sum(-1) - to_date[0], np.array(plain) - to_date[0]) & ~too_few
    return both, too_few, wild
