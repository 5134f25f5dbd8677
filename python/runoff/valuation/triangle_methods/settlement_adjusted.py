"""Paid restated to the latest closure rates, then simple averages (Orfanos)."""

import numpy as np

from runoff.methods import development, settlement_speed
from runoff.methods.arrays import divide
from runoff.valuation.triangle_methods import patterns
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection

NAMES = ("settlement_adjusted",)


def project(group: Group, method: str) -> Projection:
    paid, rate = (
        group.measure("paid"),
        divide(group.measure("closed_count"), group.claim_counts()[..., None]),
    )
    if np.isnan(rate).all():
        raise CannotRun("there is no ultimate_count or reported_count")
    adjusted = settlement_speed.adjusted_paid(paid, rate)
    adjusted = np.where(np.arange(group.triangles.delays) == group.triangles.delay[..., None], paid, adjusted)
    pattern = patterns.link_pattern(
        group.context, group.triangles, group.variant_on("paid", method, "simple"), adjusted
    )
    return Projection(
        development.develop(group.triangles.to_date, pattern.factors, group.triangles.delay),
        pattern.workings(),
    )
