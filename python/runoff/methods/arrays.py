"""Small operations on triangles that every method shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom, or `otherwise` where the bottom is zero."""
    result = np.full(np.broadcast(top, bottom).shape, float(otherwise))
    np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))
    return result


def or_nil(values: ArrayLike, nil: ArrayLike = 0.0) -> Floats:
    """With `nil` for unknown. It is several times quicker than np.nan_to_num."""
    return np.where(np.isnan(values), nil, values)


def latest_delay(triangle: Floats) -> Ints:
    """[segment, origin]: the last known delay, or -1."""
    delays: Ints = np.where(np.isnan(triangle), -1, np.arange(triangle.shape[-1])).max(-1)
    return delays


def at_delay(values: Floats, delay: Ints) -> Floats:
    """[segment, origin]: each row's value at its own delay."""
    if values.shape[:-1] != delay.shape:
        values = np.broadcast_to(values, (*delay.shape, values.shape[-1]))
    rows = values.reshape(delay.size, values.shape[-1])
    found: Floats = rows[np.arange(delay.size), np.maximum(delay, 0).ravel()].reshape(delay.shape)
    return found


def latest(triangle: Floats) -> Floats:
    return at_delay(triangle, latest_delay(triangle))


def increments(cumulative: Floats) -> Floats:
    """A cell after an unknown one is unknown: an opening balance is not a payment."""
    steps = np.array(cumulative, float)
    steps[..., 1:] -= steps[..., :-1]
    return steps


def movements(cumulative: Floats) -> Floats:
    """As `increments`, but a cell after unknown ones holds all that came since the last known."""
    known = ~np.isnan(cumulative)
    last_known = np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), 0), axis=-1)
    filled = or_nil(np.take_along_axis(cumulative, last_known, -1))
    return np.where(known, increments(filled), np.nan)


def padded(values: Floats, length: int, fill: float = 0.0) -> Floats:
    """Lengthened along the last axis."""
    longer = np.full((*values.shape[:-1], max(length, values.shape[-1])), float(fill))
    longer[..., : values.shape[-1]] = values
    return longer


def from_the_end(values: NDArray[np.generic], axis: int = -1) -> Floats:
    """Each entry plus all that follow it."""
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis).astype(float)


def straight_line(x: Floats, y: Floats, used: Flags, axis: int) -> tuple[Floats, Floats]:
    """Least-squares intercept and slope along an axis, which is kept with length one."""
    count = used.sum(axis, keepdims=True)
    x_mean = divide(np.where(used, x, 0).sum(axis, keepdims=True), count)
    y_mean = divide(np.where(used, y, 0).sum(axis, keepdims=True), count)
    dx, dy = np.where(used, x - x_mean, 0), np.where(used, y - y_mean, 0)
    slope = divide((dx * dy).sum(axis, keepdims=True), (dx * dx).sum(axis, keepdims=True))
    return y_mean - slope * x_mean, slope


def in_blocks(values: Floats, each: int) -> Floats:
    """Sums of `each` entries along the last axis."""
    whole = padded(values, -(-values.shape[-1] // each) * each)
    totals: Floats = whole.reshape(*values.shape[:-1], -1, each).sum(-1)
    return totals


def with_total(by_origin: Floats) -> Floats:
    """With the total of the last axis after it; NaN if all of that is."""
    total = np.where(np.isnan(by_origin).all(-1), np.nan, np.nansum(by_origin, -1))
    return np.concatenate([by_origin, total[..., None]], -1)
