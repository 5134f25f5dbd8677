"""Claim counts and the average cost of a reported claim, each developed by its own factors."""

from itertools import chain

import numpy as np

from runoff.methods import development, link_ratios
from runoff.methods.arrays import divide, latest, latest_delay
from runoff.valuation.triangle_methods import patterns
from runoff.valuation.triangle_methods.group import Group, Projection

NAMES = ("frequency_severity",)


def project(group: Group, method: str) -> Projection:
    triangles, measure = group.triangles, "incurred" if group.triangles.has("incurred").any() else "paid"
    counts, amounts, variant = (
        group.measure("reported_count"),
        group.measure(measure),
        group.variant_on(measure, method),
    )
    severity = divide(amounts, counts)
    excluded, _, applied = patterns.exclusions(group.context, triangles, method, amounts)
    of_counts, used = (
        link_ratios.usable_steps(own, excluded, variant.last_n, "volume") for own in (counts, severity)
    )
    factors = link_ratios.volume(counts, of_counts) * link_ratios.volume(severity, used)
    pattern = patterns.completed(
        group.context, triangles, variant, amounts, factors, used, "counts times average cost"
    )
    future = development.develop(latest(amounts), pattern.factors, latest_delay(amounts))
    future = np.where(
        triangles.has("reported_count")[:, None, None],
        group.from_measure(measure, amounts, future, triangles.base),
        np.nan,
    )
    return Projection(future, chain(applied, pattern.workings()))
