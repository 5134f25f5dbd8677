"""Small operations on triangles that every method shares."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide, without a warning where the denominator is zero.

    Args:
        top: `[...]` The numerators.
        bottom: `[...]` The denominators, which broadcast with the numerators.
        otherwise: The result where a denominator is zero.

    Returns:
        `[...]` The quotients.

    Source:
        Plain array handling.
    """
    result = np.full(np.broadcast(top, bottom).shape, float(otherwise))
    np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))
    return result


def or_nil(values: ArrayLike, nil: ArrayLike = 0.0) -> Floats:
    """Fill in the unknown values. This is several times quicker than np.nan_to_num.

    Args:
        values: `[...]` Numbers, with NaN for unknown.
        nil: `[...]` or a number. What to use in place of NaN.

    Returns:
        `[...]` The values, filled in.

    Source:
        Plain array handling.
    """
    return np.where(np.isnan(values), nil, values)


def latest_delay(triangle: Floats) -> Ints:
    """Find each origin's last known delay.

    Args:
        triangle: `[segment, origin, delay]` Amounts, with NaN for unknown.

    Returns:
        `[segment, origin]` The delay, or -1 for an origin with no known cell.

    Source:
        Plain array handling.
    """
    delays: Ints = np.where(np.isnan(triangle), -1, np.arange(triangle.shape[-1])).max(-1)
    return delays


def at_delay(values: Floats, delay: Ints) -> Floats:
    """Take one value from each origin's row.

    Args:
        values: `[segment, origin, delay]` The rows, or an array that broadcasts to them.
        delay: `[segment, origin]` The delay to take from each row. A negative delay is taken as 0.

    Returns:
        `[segment, origin]` The value at that delay.

    Source:
        Plain array handling.
    """
    if values.shape[:-1] != delay.shape:
        values = np.broadcast_to(values, (*delay.shape, values.shape[-1]))
    rows = values.reshape(delay.size, values.shape[-1])
    cells: Floats = rows[np.arange(delay.size), np.maximum(delay, 0).ravel()].reshape(delay.shape)
    return cells


def latest(triangle: Floats) -> Floats:
    """Take the latest diagonal.

    Args:
        triangle: `[segment, origin, delay]` Amounts, with NaN for unknown.

    Returns:
        `[segment, origin]` Each origin's last known amount, or NaN if the origin has none.

    Source:
        Plain array handling.
    """
    return at_delay(triangle, latest_delay(triangle))


def increments(cumulative: Floats) -> Floats:
    """Turn cumulative amounts into increments.

    Args:
        cumulative: `[..., delay]` Cumulative amounts, with NaN for unknown.

    Returns:
        `[..., delay]` The increments. The increment after an unknown cell is unknown, because an opening
        balance is not a payment.

    Example:
        150 - 100 is 50, and nothing says when the first 100 was paid.

        >>> increments(np.array([np.nan, 100, 150])).tolist()
        [nan, nan, 50.0]

    Source:
        Plain array handling.
    """
    steps = np.array(cumulative, float)
    steps[..., 1:] -= steps[..., :-1]
    return steps


def movements(cumulative: Floats) -> Floats:
    """Turn cumulative amounts into increments that add up to the latest amount.

    Args:
        cumulative: `[..., delay]` Cumulative amounts, with NaN for unknown.

    Returns:
        `[..., delay]` The increments. Unlike in `increments`, the cell after a gap holds all that has come
        since the last known cell.

    Example:
        >>> movements(np.array([np.nan, 100, 150])).tolist()  # 100 - 0, and 150 - 100
        [nan, 100.0, 50.0]

    Source:
        Plain array handling.
    """
    known = ~np.isnan(cumulative)
    last_known = np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), 0), axis=-1)
    filled = or_nil(np.take_along_axis(cumulative, last_known, -1))
    return np.where(known, increments(filled), np.nan)


def padded(values: Floats, length: int, fill: float = 0.0) -> Floats:
    """Lengthen the last axis.

    Args:
        values: `[..., entry]` The array to lengthen.
        length: The least length of the last axis. A longer array is not cut.
        fill: The value of the added entries.

    Returns:
        `[..., entry]` A lengthened copy.

    Source:
        Plain array handling.
    """
    longer = np.full((*values.shape[:-1], max(length, values.shape[-1])), float(fill))
    longer[..., : values.shape[-1]] = values
    return longer


def from_the_end(values: NDArray[np.generic], axis: int = -1) -> Floats:
    """Take a running total backwards.

    Args:
        values: `[...]` Numbers or flags.
        axis: The axis to add along.

    Returns:
        `[...]` Each entry plus all the entries that follow it.

    Source:
        Plain array handling.
    """
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis).astype(float)


def straight_line(x: Floats, y: Floats, used: Flags, axis: int) -> tuple[Floats, Floats]:
    """Fit y = intercept + slope * x along one axis.

    Args:
        x: `[...]` The explanatory values, which broadcast to the shape of `used`.
        y: `[...]` The values to fit, which broadcast likewise.
        used: `[...]` True for the points that count.
        axis: The axis along which the points of one line lie.

    Returns:
        `[...]` The intercepts and the slopes, with a length of 1 on that axis. Both are NaN unless the
        points have two different values of x.

    Source:
        Textbook least squares.
    """
    count = used.sum(axis, keepdims=True)
    x_mean = divide(np.where(used, x, 0).sum(axis, keepdims=True), count)
    y_mean = divide(np.where(used, y, 0).sum(axis, keepdims=True), count)
    dx = np.where(used, x - x_mean, 0)
    dy = np.where(used, y - y_mean, 0)
    slope = divide((dx * dy).sum(axis, keepdims=True), (dx * dx).sum(axis, keepdims=True))
    return y_mean - slope * x_mean, slope


def in_blocks(values: Floats, each: int) -> Floats:
    """Add up consecutive entries, such as months into quarters.

    Args:
        values: `[..., entry]` The amounts.
        each: The number of entries in a block. The last block may be short.

    Returns:
        `[..., block]` The total of each block.

    Source:
        Plain array handling.
    """
    blocks = math.ceil(values.shape[-1] / each)
    whole_blocks = padded(values, blocks * each)
    totals: Floats = whole_blocks.reshape(*values.shape[:-1], -1, each).sum(-1)
    return totals


def with_total(by_origin: Floats) -> Floats:
    """Append the total of all origins.

    Args:
        by_origin: `[..., origin]` Amounts, with NaN for unknown.

    Returns:
        `[..., origin + 1]` The amounts and then their total. The total is NaN only if every origin is.

    Source:
        Plain array handling.
    """
    total = np.where(np.isnan(by_origin).all(-1), np.nan, np.nansum(by_origin, -1))
    return np.concatenate([by_origin, total[..., None]], -1)
