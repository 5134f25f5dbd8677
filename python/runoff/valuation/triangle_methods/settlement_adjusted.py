"""Paid restated to the latest closure rates, then simple averages (Orfanos)."""

import numpy as np

from runoff.methods import settlement_speed
from runoff.methods.arrays import divide
from runoff.valuation.triangle_methods.group import CannotRun, Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method) -> Projection:
    triangles = group.triangles
    paid = group.measure("paid")
    closure_rate = divide(group.measure("closed_count"), group.claim_counts()[..., None])
    if np.isnan(closure_rate).all():
        raise CannotRun("there is no ultimate_count or reported_count")
    is_latest = np.arange(triangles.delays) == triangles.delay[..., None]
    adjusted = np.where(is_latest, paid, settlement_speed.adjusted_paid(paid, closure_rate))
    pattern = group.averaged(group.variant_on("paid", method.name, "simple"), adjusted)
    return Projection(pattern.develop(triangles.to_date), pattern.workings())


METHODS = [Method("settlement_adjusted", project)]
