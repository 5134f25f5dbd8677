"""Tails (Claims Reserving Manual E13), as factors `[segment, step]` beyond the triangle."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, straight_line

CURVES = ("exponential", "sherman", "weibull")
# Growth below this is rounding, and its logarithm would drag a fitted curve down.
NO_GROWTH = 1e-5


def paid_out(tail: Floats, steps: int, per_year: int) -> Floats:
    """A stated factor whose payments halve each year over `steps`."""
    weights = 0.5 ** (np.arange(steps) / per_year)
    level = 1 + (tail[:, None] - 1) * np.concatenate([[0], np.cumsum(weights) / weights.sum()])
    factors: Floats = level[:, 1:] / level[:, :-1]
    return factors


def fitted(factors: Floats, steps: int, curve: str, within: Flags | bool = True) -> Floats:
    """The `curve` through the factors `within` its fitting range, carried on for `steps`."""
    return fitted_curve(factors, steps, curve, within)[:, factors.shape[-1] :]


def fitted_curve(factors: Floats, steps: int, curve: str, within: Flags | bool = True) -> Floats:
    """As `fitted`, with the curve's values at the factors' own steps first.

    Each curve is a straight line: ln(f - 1) on ln(t + 1) for `sherman` and on t for `exponential`,
    and ln ln(f / (f - 1)) on ln(t + 1) for `weibull`. Only factors clearly above 1 can enter. NaN
    without two of them, or if the curve does not fall. Factors that `has_run_off` have no tail,
    whatever the earlier ones suggest, unless the range leaves the last of them out.
    """
    known = factors.shape[-1]
    t = np.arange(known + steps, dtype=float)
    x = t if curve == "exponential" else np.log(t + 1)
    used = (factors > 1 + NO_GROWTH) & within
    growth = np.where(used, factors - 1, 1)
    y = -np.log(np.log1p(1 / growth)) if curve == "weibull" else np.log(growth)
    intercept, slope = straight_line(x[:known], y, used, axis=1)
    line = np.exp(intercept + np.where(slope < 0, slope, np.nan) * x)
    with np.errstate(over="ignore", divide="ignore"):
        values = 1 + (1 / np.expm1(1 / line) if curve == "weibull" else line)
    is_over = has_run_off(factors) & np.broadcast_to(within, factors.shape)[:, -1:].all(1)
    return np.where(is_over[:, None], np.append(factors, np.ones((len(factors), steps)), 1), values)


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
