"""Link ratios and their averages (Claims Reserving Manual E5-E9; Orfanos).

Every average takes the same two arguments, and gives NaN for a column that has no ratio.
"""

from collections.abc import Callable

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, from_the_end, straight_line

_LEAST_FOR_TREND = 3  # ratios in a column


def link_ratios(triangle: Floats) -> Floats:
    """Divide each cell by the cell before it.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.

    Returns:
        `[segment, origin, step]` The link ratios. A step from zero, or with an unknown end, is NaN.

    Example:
        >>> link_ratios(np.array([[[100, 150, 180], [200, 260, np.nan]]])).tolist()  # 150 / 100, and so on
        [[[1.5, 1.2], [1.3, nan]]]

    Source:
        Claims Reserving Manual, E5.
    """
    return divide(triangle[..., 1:], triangle[..., :-1])


def known_steps(triangle: Floats) -> Flags:
    """Find the steps that have been observed.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts, with NaN for unknown.

    Returns:
        `[segment, origin, step]` True where both ends of the step are known.

    Source:
        Plain array handling.
    """
    return ~np.isnan(triangle[..., 1:] - triangle[..., :-1])


def usable_steps(triangle: Floats, excluded: Flags | bool, last_n: int | None, average: str) -> Flags:
    """Choose the steps that an average is to use.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        excluded: `[segment, origin, step]` True for the steps to leave out. False leaves out none.
        last_n: How many of each column's latest ratios to use, after the exclusions. None uses them all.
        average: A key of AVERAGES. Only "volume" can use a step from zero to something.

    Returns:
        `[segment, origin, step]` True for the steps to use.

    Source:
        Runoff's own rules. Averaging the latest ratios follows Orfanos.
    """
    informative = triangle[..., :-1] != 0
    if average == "volume":
        informative |= triangle[..., 1:] != 0
    used: Flags = known_steps(triangle) & informative & np.logical_not(excluded)
    if last_n:
        used = used & (_rank_from_latest(used) <= last_n)
    return used


def _rank_from_latest(used: Flags) -> Floats:
    """Number each column's used steps 1, 2, 3 and so on, from the latest origin back."""
    return from_the_end(used, axis=1)


def _weighted(values: Floats, weights: Floats | Flags) -> Floats:
    """Take the weighted mean down each column. A value with no weight may be NaN."""
    total = np.where(weights != 0, values * weights, 0).sum(1, keepdims=True)
    return divide(total, weights.sum(1, keepdims=True))


def volume(triangle: Floats, used: Flags) -> Floats:
    """Take the chain ladder's volume-weighted average: sum C[i, j + 1] / sum C[i, j].

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to average.

    Returns:
        `[segment, 1, step]` The development factors.

    Example:
        >>> triangle = np.array([[[100, 150], [300, 390], [200, np.nan]]])
        >>> volume(triangle, known_steps(triangle)).tolist()  # (150 + 390) / (100 + 300)
        [[[1.35]]]

    Source:
        Claims Reserving Manual, E8.
    """
    after = np.where(used, triangle[..., 1:], 0)
    before = np.where(used, triangle[..., :-1], 0)
    return divide(after.sum(1, keepdims=True), before.sum(1, keepdims=True))


def simple(triangle: Floats, used: Flags) -> Floats:
    """Take the plain mean of each column's link ratios.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to average.

    Returns:
        `[segment, 1, step]` The development factors.

    Example:
        >>> triangle = np.array([[[100, 150], [300, 390], [200, np.nan]]])
        >>> simple(triangle, known_steps(triangle)).round(6).tolist()  # (1.5 + 1.3) / 2
        [[[1.4]]]

    Source:
        Claims Reserving Manual, E6.
    """
    return _weighted(link_ratios(triangle), used)


def weighted_321(triangle: Floats, used: Flags) -> Floats:
    """Weight each column's latest three link ratios by 3, 2 and 1, with 3 for the latest.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to average.

    Returns:
        `[segment, 1, step]` The development factors.

    Example:
        >>> triangle = np.array([[[100.0, 120], [100, 150], [100, 130]]])
        >>> weighted_321(triangle, known_steps(triangle)).round(6).tolist()  # (1.2 + 2 * 1.5 + 3 * 1.3) / 6
        [[[1.35]]]

    Source:
        Claims Reserving Manual, E7.
    """
    weights = used * np.maximum(4 - _rank_from_latest(used), 0)
    return _weighted(link_ratios(triangle), weights)


def highest(triangle: Floats, used: Flags) -> Floats:
    """Take each column's highest link ratio.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to choose from.

    Returns:
        `[segment, 1, step]` The development factors.

    Source:
        Claims Reserving Manual, E5.
    """
    factors: Floats = np.fmax.reduce(np.where(used, link_ratios(triangle), np.nan), 1, keepdims=True)
    return factors


def medial(triangle: Floats, used: Flags) -> Floats:
    """Take the mean without the highest and lowest link ratios, or the plain mean of fewer than three.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to average.

    Returns:
        `[segment, 1, step]` The development factors.

    Example:
        >>> triangle = np.array([[[100.0, 110], [100, 120], [100, 140], [100, 200]]])
        >>> medial(triangle, known_steps(triangle)).round(6).tolist()  # (1.2 + 1.4) / 2
        [[[1.3]]]

    Source:
        Orfanos.
    """
    count = used.sum(1, keepdims=True)
    mean = simple(triangle, used)
    lowest = np.fmin.reduce(np.where(used, link_ratios(triangle), np.nan), 1, keepdims=True)
    return np.where(count > 2, divide(mean * count - highest(triangle, used) - lowest, count - 2), mean)


def geometric(triangle: Floats, used: Flags) -> Floats:
    """Take the geometric mean of each column's link ratios.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to average.

    Returns:
        `[segment, 1, step]` The development factors. A column with a ratio of zero or less gives NaN.

    Example:
        >>> triangle = np.array([[[100.0, 121], [100, 144]]])
        >>> geometric(triangle, known_steps(triangle)).round(6).tolist()  # sqrt(1.21 * 1.44) = 1.1 * 1.2
        [[[1.32]]]

    Source:
        Orfanos.
    """
    ratios = link_ratios(triangle)
    return np.exp(_weighted(np.log(np.where(ratios > 0, ratios, np.nan)), used))


def trend(triangle: Floats, used: Flags) -> Floats:
    """Fit a least-squares line down each column. A column of under three link ratios takes its latest.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to fit.

    Returns:
        `[segment, origin, step]` The development factors, which differ from one origin to the next.

    Example:
        Ratios of 1.1, 1.2 and 1.3 lead on to 1.4 for the newest origin.

        >>> triangle = np.array([[[100, 110], [100, 120], [100, 130], [100, np.nan]]])
        >>> trend(triangle, known_steps(triangle)).round(6).tolist()
        [[[1.1], [1.2], [1.3], [1.4]]]

    Source:
        Claims Reserving Manual, E9.
    """
    ratios = link_ratios(triangle)
    origin = np.arange(triangle.shape[1], dtype=float)[:, None]
    intercept, slope = straight_line(origin, ratios, used, axis=1)
    latest_ratio = _weighted(ratios, used & (_rank_from_latest(used) == 1))
    return np.where(used.sum(1, keepdims=True) >= _LEAST_FOR_TREND, intercept + slope * origin, latest_ratio)


AVERAGES: dict[str, Callable[[Floats, Flags], Floats]] = {
    "volume": volume,
    "simple": simple,
    "weighted_321": weighted_321,
    "medial": medial,
    "geometric": geometric,
    "highest": highest,
    "trend": trend,
}


def beyond_extremes(triangle: Floats, used: Flags, highest: int, lowest: int) -> Flags:
    """Flag each column's most extreme link ratios, so that they can be excluded.

    Args:
        triangle: `[segment, origin, delay]` Cumulative amounts.
        used: `[segment, origin, step]` True for the steps to choose from.
        highest: How many of the highest ratios to flag.
        lowest: How many of the lowest ratios to flag.

    Returns:
        `[segment, origin, step]` True for those ratios. Nothing is flagged in a column that would be emptied.

    Source:
        Plain array handling.
    """
    ratios = link_ratios(triangle)
    counted = used & ~np.isnan(ratios)
    rank = np.argsort(np.argsort(np.where(counted, ratios, np.inf), 1, kind="stable"), 1)
    count = counted.sum(1, keepdims=True)
    extreme: Flags = counted & (count > highest + lowest) & ((rank < lowest) | (rank >= count - highest))
    return extreme
