"""Tails (Claims Reserving Manual E13), as factors `[segment, step]` beyond the triangle."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, straight_line

# Growth below this is rounding, and its logarithm would drag a fitted curve down.
NO_GROWTH = 1e-5


def paid_out(tail: Floats, steps: int, per_year: int) -> Floats:
    """A stated factor whose payments halve each year over `steps`."""
    weights = 0.5 ** (np.arange(steps) / per_year)
    level = 1 + (tail[:, None] - 1) * np.concatenate([[0], np.cumsum(weights) / weights.sum()])
    factors: Floats = level[:, 1:] / level[:, :-1]
    return factors


def fitted(factors: Floats, steps: int, curve: str) -> Floats:
    """Regress ln(f - 1) on ln(t + 1) (`sherman`) or on t (`exponential`), and carry it on.

    Only factors clearly above 1 can enter. NaN without two of them, or if the curve does not
    fall. A pattern that `has_run_off` has no tail, whatever its earlier factors suggest.
    """
    known = factors.shape[-1]
    t = np.arange(known + steps, dtype=float)
    x = np.log(t + 1) if curve == "sherman" else t
    used = factors > 1 + NO_GROWTH
    intercept, slope = straight_line(x[:known], np.log(np.where(used, factors - 1, 1)), used, axis=1)
    tail = 1 + np.exp(intercept + np.where(slope < 0, slope, np.nan) * x[known:])
    return np.where(has_run_off(factors)[:, None], 1.0, tail)


def has_run_off(factors: Floats) -> Flags:
    """[segment]: neither of the last two factors shows growth."""
    finished: Flags = np.all(factors[:, -2:] <= 1 + NO_GROWTH, 1) & (factors.shape[1] > 1)
    return finished


def from_pattern(shares: Floats, steps: int, per_year: int) -> Floats:
    """Follow a reference pattern, from the triangle's last delay on; pay out what it leaves."""
    known = shares[: int(np.argmax(np.isnan(np.append(shares, np.nan))))]
    if not known.size:
        return np.full(steps, np.nan)
    rest = paid_out(1 / known[-1:], steps, per_year)[0]
    return np.concatenate([known[1:] / known[:-1], rest])
