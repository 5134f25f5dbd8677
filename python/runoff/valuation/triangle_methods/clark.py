"""Paid developed along a fitted growth curve, by its factors or by Cape Cod (Clark)."""

from itertools import chain

import numpy as np

from runoff.methods import clark, development, expected_losses
from runoff.methods.arrays import Floats, divide, increments, or_nil
from runoff.valuation.triangle_methods import patterns
from runoff.valuation.triangle_methods.group import Group, Projection

NAMES = ("clark_ldf", "clark_cape_cod")


def project(group: Group, method: str) -> Projection:
    triangles, settings = group.triangles, group.context.settings
    volume = group.volume() if method == "clark_cape_cod" else None
    excluded, _, applied = patterns.exclusions(group.context, triangles, method, triangles.base)
    amounts = increments(triangles.base)
    used = ~np.isnan(amounts) & ~np.pad(excluded, ((0, 0), (0, 0), (1, 0)))

    first_age = triangles.periods[0, 0] - triangles.origins[0] + 1
    delays = max(triangles.delays, (12 * (settings.clark_years or 0) - first_age) // triangles.step + 1)
    ages = (first_age + triangles.step * np.arange(delays)).astype(float)
    factors, sources = np.full((len(amounts), delays - 1), np.nan), np.full((len(amounts), 1), "", object)
    for s in range(len(amounts)):
        own: Floats | None = None if volume is None else or_nil(volume[s])
        if found := clark.fit(
            amounts[s], used[s], ages[: triangles.delays], own, triangles.origin_months, settings.clark_curve
        ):
            shares = clark.growth(ages, *found, triangles.origin_months, settings.clark_curve)
            factors[s] = divide(shares[1:], shares[:-1])
            sources[s] = f"{settings.clark_curve}: omega {found[0]:.4f}, theta {found[1]:.2f} months"

    within, beyond = (
        factors[:, None, : triangles.delays - 1],
        or_nil(factors[:, triangles.delays - 1 :], 1.0),
    )
    tail = (beyond, f"the curve, to {settings.clark_years} years") if beyond.size else None
    variant = group.variant_on(triangles.base_measure, method)
    pattern = patterns.completed(
        group.context, triangles, variant, triangles.base, within, used[..., 1:], sources, tail
    )
    start = triangles.to_date
    if volume is not None:
        developed = 1 / development.to_ultimate(pattern.factors, triangles.delay)
        start = volume * developed * expected_losses.cape_cod_loss_ratio(triangles.to_date, developed, volume)
    future = development.develop(start, pattern.factors, triangles.delay)
    return Projection(
        np.where(np.all(np.isnan(factors), 1)[:, None, None], np.nan, future),
        chain(applied, pattern.workings()),
    )
