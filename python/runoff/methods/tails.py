"""Tails (Claims Reserving Manual E13), as factors `[segment, step]` beyond the triangle."""

import numpy as np

from runoff.methods.arrays import Floats, straight_line


def paid_out(tail: Floats, steps: int, per_year: int) -> Floats:
    """A stated factor whose payments halve each year over `steps`."""
    weights = 0.5 ** (np.arange(steps) / per_year)
    level = 1 + (tail[:, None] - 1) * np.concatenate([[0], np.cumsum(weights) / weights.sum()])
    factors: Floats = level[:, 1:] / level[:, :-1]
    return factors


def fitted(factors: Floats, steps: int, curve: str) -> Floats:
    """Regress ln(f - 1) on ln(t + 1) (`sherman`) or on t (`exponential`), and carry it on.

    Only factors above 1 can enter. NaN without two of them, or if the curve does not fall.
    """
    known = factors.shape[-1]
    t = np.arange(known + steps, dtype=float)
    x = np.log(t + 1) if curve == "sherman" else t
    used = factors > 1 + 1e-12
    intercept, slope = straight_line(x[:known], np.log(np.where(used, factors - 1, 1)), used, axis=1)
    return 1 + np.exp(intercept + np.where(slope < 0, slope, np.nan) * x[known:])


def from_pattern(shares: Floats, steps: int, per_year: int) -> Floats:
    """Follow a reference pattern, from the triangle's last delay on; pay out what it leaves."""
    known = shares[: int(np.argmax(np.isnan(np.append(shares, np.nan))))]
    if not known.size:
        return np.full(steps, np.nan)
    rest = paid_out(1 / known[-1:], steps, per_year)[0]
    return np.concatenate([known[1:] / known[:-1], rest])
