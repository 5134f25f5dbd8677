"""Small operations on triangles that every method shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom, or `otherwise` where the bottom is zero."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    result: Floats = np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)
    return result


def latest_delay(triangle: Floats) -> Ints:
    """[segment, origin]: the last known delay, or -1."""
    delays: Ints = np.where(np.isnan(triangle), -1, np.arange(triangle.shape[-1])).max(-1)
    return delays


def at_delay(values: Floats, delay: Ints) -> Floats:
    """[segment, origin]: each row's value at its own delay."""
    values = np.broadcast_to(values, (*delay.shape, values.shape[-1]))
    return np.take_along_axis(values, np.maximum(delay, 0)[..., None], -1)[..., 0]


def latest(triangle: Floats) -> Floats:
    return at_delay(triangle, latest_delay(triangle))


def increments(cumulative: Floats) -> Floats:
    """A cell after an unknown one is unknown: an opening balance is not a payment."""
    return np.diff(cumulative, axis=-1, prepend=0.0)


def movements(cumulative: Floats) -> Floats:
    """As `increments`, but a cell after unknown ones holds all that came since the last known."""
    known = ~np.isnan(cumulative)
    last_known = np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), 0), axis=-1)
    filled = np.nan_to_num(np.take_along_axis(cumulative, last_known, -1))
    return np.where(known, increments(filled), np.nan)


def padded(values: Floats, length: int, fill: float = 0.0) -> Floats:
    """Lengthened along the last axis."""
    extra = np.full((*values.shape[:-1], max(length - values.shape[-1], 0)), fill)
    return np.concatenate([values, extra], axis=-1)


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
