"""Link ratios and their averages (Claims Reserving Manual E5-E9; Orfanos).

Each average takes a cumulative triangle `[segment, origin, delay]` and the steps to use,
`[segment, origin, delay - 1]`, and gives factors `[segment, 1, delay - 1]`: NaN where a column
has no ratio. The trend gives each origin its own.
"""

from collections.abc import Callable

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, from_the_end, straight_line


def link_ratios(triangle: Floats) -> Floats:
    return divide(triangle[..., 1:], triangle[..., :-1])


def known_steps(triangle: Floats) -> Flags:
    return ~np.isnan(triangle[..., 1:] - triangle[..., :-1])


def usable_steps(triangle: Floats, excluded: Flags | bool, last_n: int | None, average: str) -> Flags:
    """Exclusions apply first; `last_n` counts the ratios that remain."""
    before, after = triangle[..., :-1], triangle[..., 1:]
    # Only the volume average can use a step from zero to something.
    informative = (before != 0) | ((after != 0) & (average == "volume"))
    used: Flags = known_steps(triangle) & informative & np.logical_not(excluded)
    return used & (from_the_end(used, axis=1) <= last_n) if last_n else used


def _weighted(values: Floats, weights: Floats | Flags) -> Floats:
    total = np.where(weights != 0, values * weights, 0).sum(1, keepdims=True)
    return divide(total, weights.sum(1, keepdims=True))


def volume(triangle: Floats, used: Flags) -> Floats:
    """sum C[i, j + 1] / sum C[i, j]: the chain ladder (E8)."""
    top, bottom = (np.where(used, c, 0) for c in (triangle[..., 1:], triangle[..., :-1]))
    return divide(top.sum(1, keepdims=True), bottom.sum(1, keepdims=True))


def simple(triangle: Floats, used: Flags) -> Floats:
    return _weighted(link_ratios(triangle), used)


def weighted_321(triangle: Floats, used: Flags) -> Floats:
    """The latest three ratios, weighted 3, 2 and 1 (E7)."""
    return _weighted(link_ratios(triangle), used * np.maximum(4 - from_the_end(used, axis=1), 0))


def highest(triangle: Floats, used: Flags) -> Floats:
    result: Floats = np.fmax.reduce(np.where(used, link_ratios(triangle), np.nan), 1, keepdims=True)
    return result


def medial(triangle: Floats, used: Flags) -> Floats:
    """The mean without the highest and lowest; a plain mean of fewer than three."""
    count, mean = used.sum(1, keepdims=True), simple(triangle, used)
    lowest = np.fmin.reduce(np.where(used, link_ratios(triangle), np.nan), 1, keepdims=True)
    return np.where(count > 2, divide(mean * count - highest(triangle, used) - lowest, count - 2), mean)


def geometric(triangle: Floats, used: Flags) -> Floats:
    """NaN for a column that holds a ratio of zero or less."""
    ratios = link_ratios(triangle)
    return np.exp(_weighted(np.log(np.where(ratios > 0, ratios, np.nan)), used))


def trend(triangle: Floats, used: Flags) -> Floats:
    """A least-squares line down each column; under three ratios, the latest (E9)."""
    ratios, origin = link_ratios(triangle), np.arange(triangle.shape[1], dtype=float)[:, None]
    intercept, slope = straight_line(origin, ratios, used, axis=1)
    last = _weighted(ratios, used & (from_the_end(used, axis=1) == 1))
    return np.where(used.sum(1, keepdims=True) >= 3, intercept + slope * origin, last)


AVERAGES: dict[str, Callable[[Floats, Flags], Floats]] = {
    average.__name__: average for average in (volume, simple, weighted_321, medial, geometric, highest, trend)
}


def beyond_extremes(triangle: Floats, used: Flags, highest: int, lowest: int) -> Flags:
    """That many of the highest and lowest used ratios of each column, if any would be left."""
    ratios = link_ratios(triangle)
    counted = used & ~np.isnan(ratios)
    place = np.argsort(np.argsort(np.where(counted, ratios, np.inf), 1, kind="stable"), 1)
    count = counted.sum(1, keepdims=True)
    extreme: Flags = counted & (count > highest + lowest) & ((place < lowest) | (place >= count - highest))
    return extreme
