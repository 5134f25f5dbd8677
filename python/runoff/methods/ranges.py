"""Percentiles from a mean and a standard error."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from runoff.methods.arrays import Floats, divide, latest, latest_delay
from runoff.methods.development import to_ultimate
from runoff.methods.link_ratios import link_ratios


def percentiles(mean: Floats, error: Floats, levels: Sequence[float], floor: Floats | float = 0.0) -> Floats:
    """`[level, ...]`: lognormal above the `floor`, which is nil unless recoveries are possible.

    A mean below its floor is itself a recovery, and gets a floor three errors further down.
    """
    z = np.array([NormalDist().inv_cdf(level) for level in levels]).reshape(-1, *[1] * mean.ndim)
    return at_scores(mean, error, z, floor)


def at_scores(mean: Floats, error: Floats, z: Floats, floor: Floats | float) -> Floats:
    """The same distribution's values at the standard normal scores `z`."""
    floor = floor_under(mean, error, floor)
    sigma = np.sqrt(np.log1p(divide(error, mean - floor, 0.0).clip(max=1e6) ** 2))
    found: Floats = floor + (mean - floor) * np.exp(sigma * z - sigma**2 / 2)
    return found


def floor_under(mean: Floats, error: Floats, floor: Floats | float) -> Floats:
    return np.where(mean < floor, mean - 3 * error, floor)


def lowest_reserve(triangle: Floats) -> Floats:
    """[segment, origin]: what would come back if each delay to come saw the worst fall that it ever has."""
    worst = np.fmin.reduce(
        np.where(triangle[..., :-1] > 0, link_ratios(triangle), np.nan), 1, keepdims=True, initial=1
    )
    falls = to_ultimate(worst.clip(0, 1), latest_delay(triangle))
    return (falls - 1) * np.abs(latest(triangle))
