"""Link ratios that stand far from the rest of their column."""

import warnings

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, latest, latest_delay, or_nil
from runoff.methods.development import to_ultimate
from runoff.methods.link_ratios import link_ratios


def outlying_ratios(triangle: Floats) -> tuple[Flags, Floats]:
    """Flags `[segment, origin, delay - 1]`, and each column's median ratio.

    A ratio is flagged in a column of four or more if it is over eight median absolute
    deviations from the median, and over a tenth of the median itself.
    """
    ratios = link_ratios(triangle)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # columns with no ratio
        median = np.nanmedian(ratios, 1, keepdims=True)
        distance = np.abs(ratios - median)
        spread = np.nanmedian(distance, 1, keepdims=True)
    enough = (~np.isnan(ratios)).sum(1, keepdims=True) >= 4
    return enough & (distance > 8 * spread) & (distance > 0.1 * np.abs(median)), median[:, 0]


def effect_on_reserve(triangle: Floats, used: Flags, factors: Floats, weight: Floats) -> Floats:
    """`[segment, origin, delay - 1]`: what each ratio adds to a chain ladder with that `weight` by origin."""
    before, after = (np.where(used, cells, 0) for cells in (triangle[..., :-1], triangle[..., 1:]))
    top, bottom = after.sum(1, keepdims=True), before.sum(1, keepdims=True)
    without = divide(divide(top - after, bottom - before), divide(top, bottom))
    delay = latest_delay(triangle)
    ultimate = or_nil(latest(triangle) * to_ultimate(factors, delay)) * weight
    ahead = (ultimate[..., None] * (delay[..., None] <= np.arange(used.shape[-1]))).sum(1, keepdims=True)
    effect: Floats = ahead * (1 - without)
    return effect
