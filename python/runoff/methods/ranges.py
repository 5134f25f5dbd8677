"""Percentiles from a mean and a standard error, on a lognormal distribution above a floor."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from runoff.methods.arrays import Floats, divide, latest, latest_delay
from runoff.methods.development import to_ultimate
from runoff.methods.link_ratios import link_ratios

_MOST_VARIATION = 1e6  # the error, over the mean's height above the floor
_ERRORS_TO_FLOOR = 3  # for a mean that is below its floor


def percentiles(mean: Floats, error: Floats, levels: Sequence[float], floor: Floats | float = 0.0) -> Floats:
    """Find percentiles of a reserve.

    Args:
        mean: `[...]` The mean reserve.
        error: `[...]` Its standard error.
        levels: The probabilities, such as 0.75.
        floor: `[...]` or a number. The lowest possible reserve, which is nil unless recoveries are possible.
            `floor_under` lowers a floor that is above the mean.

    Returns:
        `[level, ...]` The reserve at each level.

    Example:
        A lognormal's median is its mean over sqrt(1 + (error / mean)^2): 100 / sqrt(1 + 0.75^2) = 100 / 1.25.

        >>> percentiles(np.array([100.0]), np.array([75.0]), levels=[0.5]).round(6).tolist()
        [[80.0]]

    Source:
        The textbook lognormal, matched to two moments.
    """
    z = np.array([NormalDist().inv_cdf(level) for level in levels])
    along_levels = (-1,) + (1,) * mean.ndim
    return at_scores(mean, error, z.reshape(along_levels), floor)


def at_scores(mean: Floats, error: Floats, z: Floats, floor: Floats | float) -> Floats:
    """Turn standard normal scores into reserves, on the distribution that `percentiles` uses.

    Args:
        mean: `[...]` The mean reserve.
        error: `[...]` Its standard error.
        z: `[...]` The scores, which broadcast with the mean.
        floor: `[...]` or a number. The lowest possible reserve.

    Returns:
        `[...]` The reserve at each score.

    Source:
        The textbook lognormal, matched to two moments.
    """
    floor = floor_under(mean, error, floor)
    variation = divide(error, mean - floor, 0.0).clip(max=_MOST_VARIATION)
    sigma = np.sqrt(np.log1p(variation**2))
    reserves: Floats = floor + (mean - floor) * np.exp(sigma * z - sigma**2 / 2)
    return reserves


def floor_under(mean: Floats, error: Floats, floor: Floats | float) -> Floats:
    """Make sure that the floor is not above the mean. A mean below its floor is itself a recovery.

    Args:
        mean: `[...]` The mean reserve.
        error: `[...]` Its standard error.
        floor: `[...]` or a number. The proposed floor.

    Returns:
        `[...]` The proposed floor or, where the mean is below that floor, the mean less three errors.

    Source:
        Runoff's own.
    """
    return np.where(mean < floor, mean - _ERRORS_TO_FLOOR * error, floor)


def lowest_reserve(triangle: Floats) -> Floats:
    """Find what would be recovered if each step to come repeated its worst past fall.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.

    Returns:
        `[segment, origin]` That reserve, which is nil or negative.

    Source:
        Runoff's own.
    """
    ratios = np.where(triangle[..., :-1] > 0, link_ratios(triangle), np.nan)
    worst_ratio = np.fmin.reduce(ratios, 1, keepdims=True, initial=1)
    share_left = to_ultimate(worst_ratio.clip(0, 1), latest_delay(triangle))
    return (share_left - 1) * np.abs(latest(triangle))
