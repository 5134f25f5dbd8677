"""The paid and incurred chain ladders, each corrected by the other (Quarg and Mack)."""

import numpy as np

from runoff.methods import mack, munich
from runoff.valuation.patterns import declined
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection

NAMES = ("munich_chain_ladder", "incurred_munich_chain_ladder")


def project(group: Group, method: str) -> Projection:
    paid, incurred = group.pattern("paid_chain_ladder"), group.pattern("incurred_chain_ladder")
    if group.t.delays < 3:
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
    future, future_incurred = munich.project(
        (paid.triangle, incurred.triangle), (paid.factors, incurred.factors), (on_paid, on_incurred)
    )
    if method.startswith("incurred_"):
        future = group.from_measure("incurred", incurred.triangle, future_incurred, group.t.base)
    too_few = np.isnan(on_paid.correlation + on_incurred.correlation)
    why_not = declined(
        group.t, method, too_few, "too few cells show how paid and incurred lean on each other"
    )
    return Projection(np.where(too_few[:, None, None], np.nan, future), why_not)
