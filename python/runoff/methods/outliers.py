"""Link ratios that stand far from the rest of their column."""

import warnings

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, latest, latest_delay, or_nil
from runoff.methods.development import to_ultimate
from runoff.methods.link_ratios import link_ratios

_LEAST_RATIOS = 4
_DEVIATIONS = 8  # median absolute deviations
_LEAST_DISTANCE = 0.1  # of the median


def outlying_ratios(triangle: Floats) -> tuple[Flags, Floats]:
    """Flag the link ratios that are far from their column's median.

    In a column of four or more, a ratio is flagged if its distance from the median is over eight median
    absolute deviations, and over a tenth of the median itself.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.

    Returns:
        `[segment, origin, step]` The flags, and `[segment, step]` each column's median ratio.

    Source:
        Runoff's own.
    """
    ratios = link_ratios(triangle)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NumPy warns of a column with no ratio
        median = np.nanmedian(ratios, 1, keepdims=True)
        distance = np.abs(ratios - median)
        deviation = np.nanmedian(distance, 1, keepdims=True)
    has_enough = (~np.isnan(ratios)).sum(1, keepdims=True) >= _LEAST_RATIOS
    is_far = (distance > _DEVIATIONS * deviation) & (distance > _LEAST_DISTANCE * np.abs(median))
    return has_enough & is_far, median[:, 0]


def effect_on_reserve(triangle: Floats, used: Flags, factors: Floats, weight: Floats) -> Floats:
    """Measure what each link ratio adds to a chain ladder's reserve.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the link ratios that count.
        factors: `[segment, origin, step]` The selected factors.
        weight: `[segment, origin]` The chain ladder's weight in each origin's reserve.

    Returns:
        `[segment, origin, step]` The weighted reserve with that ratio, less the reserve without it.

    Source:
        Runoff's own.
    """
    before = np.where(used, triangle[..., :-1], 0)
    after = np.where(used, triangle[..., 1:], 0)
    total_before = before.sum(1, keepdims=True)
    total_after = after.sum(1, keepdims=True)
    factor_without = divide(total_after - after, total_before - before)
    relative_factor = divide(factor_without, divide(total_after, total_before))

    delay = latest_delay(triangle)
    ultimate = or_nil(latest(triangle) * to_ultimate(factors, delay)) * weight
    has_step_to_come = delay[..., None] <= np.arange(used.shape[-1])
    ultimate_affected = (ultimate[..., None] * has_step_to_come).sum(1, keepdims=True)
    effect: Floats = ultimate_affected * (1 - relative_factor)
    return effect
