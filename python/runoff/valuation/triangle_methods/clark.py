"""Paid developed along a fitted growth curve, by its factors or by Cape Cod (Clark)."""

from functools import partial
from itertools import chain

import numpy as np

from runoff.methods import clark, expected_losses
from runoff.methods.arrays import divide, increments, or_nil
from runoff.valuation.triangle_methods.group import Group, Projection
from runoff.valuation.triangle_methods.method import Method


def project(group: Group, method: Method, is_cape_cod: bool = False) -> Projection:
    triangles = group.triangles
    curve = group.context.settings.clark_curve
    years = group.context.settings.clark_years
    steps = triangles.delays - 1
    volume = group.volume() if is_cape_cod else None
    excluded, _, applied = group.exclusions(method.name, triangles.base)
    amounts = increments(triangles.base)
    # Excluding a link ratio leaves out the increment that it ends on. The first increment ends no ratio.
    used = ~np.isnan(amounts) & ~np.insert(excluded, 0, False, axis=-1)

    last_delay = max(steps, (12 * (years or 0) - triangles.ages(1)[0]) // triangles.step)
    ages = triangles.ages(last_delay + 1).astype(float)
    factors = np.full((len(amounts), last_delay), np.nan)
    sources = np.full((len(amounts), 1), "", object)
    for i in range(len(amounts)):
        segment_volume = None if volume is None else or_nil(volume[i])
        fit = clark.fit(
            amounts[i], used[i], ages[: steps + 1], segment_volume, triangles.origin_months, curve
        )
        if fit:
            omega, theta = fit
            shares = clark.growth(ages, omega, theta, triangles.origin_months, curve)
            factors[i] = divide(shares[1:], shares[:-1])
            sources[i] = f"{curve}: omega {omega:.4f}, theta {theta:.2f} months"

    tail = None
    if last_delay > steps:
        tail = (or_nil(factors[:, steps:], 1.0), f"the curve, to {years} years")
    variant = group.variant_on(triangles.base_measure, method.name)
    pattern = group.completed(variant, triangles.base, factors[:, None, :steps], used[..., 1:], sources, tail)
    start = triangles.to_date
    if volume is not None:
        developed = 1 / pattern.to_ultimate
        start = volume * developed * expected_losses.cape_cod_loss_ratio(start, developed, volume)
    has_no_fit = np.all(np.isnan(factors), 1)
    future = np.where(has_no_fit[:, None, None], np.nan, pattern.develop(start))
    return Projection(future, chain(applied, pattern.workings()))


METHODS = [Method("clark_ldf", project), Method("clark_cape_cod", partial(project, is_cape_cod=True))]
