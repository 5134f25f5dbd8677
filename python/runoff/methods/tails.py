"""Tails (Claims Reserving Manual E13), as development factors for the steps beyond the triangle."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, straight_line

CURVES = ("exponential", "sherman", "weibull")
# Growth below this is rounding, and its logarithm would drag a fitted curve down.
NO_GROWTH = 1e-5


def paid_out(tail: Floats, steps: int, per_year: int) -> Floats:
    """Split a stated tail factor into steps, so that its payments halve each year.

    Args:
        tail: `[segment]` The factor from the triangle's last delay to ultimate.
        steps: The number of steps in the tail.
        per_year: The number of steps in a year.

    Returns:
        `[segment, tail step]` Factors that multiply up to the tail.

    Example:
        A tail of 1.3 pays 0.2 and then 0.1, so its factors are 1.2 and 1.3 / 1.2.

        >>> paid_out(np.array([1.3]), steps=2, per_year=1).round(4).tolist()
        [[1.2, 1.0833]]

    Source:
        Runoff's own.
    """
    weights = 0.5 ** (np.arange(steps) / per_year)
    share_paid = np.concatenate([[0], np.cumsum(weights) / weights.sum()])
    level = 1 + (tail[:, None] - 1) * share_paid
    factors: Floats = level[:, 1:] / level[:, :-1]
    return factors


def fitted(factors: Floats, steps: int, curve: str, within: Flags | bool = True) -> Floats:
    """Fit a curve to the factors and carry it on. This is the part of `fitted_curve` beyond the triangle.

    Args:
        factors: `[segment, step]` The triangle's development factors.
        steps: The number of steps in the tail.
        curve: One of CURVES.
        within: `[step]` or `[segment, step]` True for the factors in the fitting range. True takes them all.

    Returns:
        `[segment, tail step]` The tail's factors, or NaN if no curve fits.

    Example:
        Growth of 0.4, 0.2 and 0.1 halves at each step, so it goes on to 0.05 and 0.025.

        >>> fitted(np.array([[1.4, 1.2, 1.1]]), steps=2, curve="exponential").round(6).tolist()
        [[1.05, 1.025]]

    Source:
        Claims Reserving Manual, E13, for Sherman's curve. All three agree with the `chainladder` package's.
    """
    return fitted_curve(factors, steps, curve, within)[:, factors.shape[-1] :]


def fitted_curve(factors: Floats, steps: int, curve: str, within: Flags | bool = True) -> Floats:
    """Fit a curve to the factors, and evaluate it in the triangle and in the tail.

    Each curve is a straight line in the step t: ln(f - 1) on ln(t + 1) for "sherman" and on t for
    "exponential", and ln ln(f / (f - 1)) on ln(t + 1) for "weibull". Only factors clearly above 1 can enter.

    A segment that `has_run_off` keeps its factors and has no tail, whatever the earlier factors suggest,
    unless the fitting range leaves out the last factor.

    Args:
        factors: `[segment, step]` The triangle's development factors.
        steps: The number of steps in the tail.
        curve: One of CURVES.
        within: `[step]` or `[segment, step]` True for the factors in the fitting range. True takes them all.

    Returns:
        `[segment, step + tail step]` The curve's factors. They are NaN if fewer than two factors can enter,
        or if the curve does not fall.

    Source:
        Claims Reserving Manual, E13, for Sherman's curve. All three agree with the `chainladder` package's.
    """
    known_steps = factors.shape[-1]
    t = np.arange(known_steps + steps, dtype=float)
    x = t if curve == "exponential" else np.log(t + 1)
    used = (factors > 1 + NO_GROWTH) & within
    growth = np.where(used, factors - 1, 1)
    y = -np.log(np.log1p(1 / growth)) if curve == "weibull" else np.log(growth)
    intercept, slope = straight_line(x[:known_steps], y, used, axis=1)
    line = np.exp(intercept + np.where(slope < 0, slope, np.nan) * x)
    with np.errstate(over="ignore", divide="ignore"):
        fitted_growth = 1 / np.expm1(1 / line) if curve == "weibull" else line

    last_is_in_range = np.broadcast_to(within, factors.shape)[:, -1:].all(1)
    has_no_tail = has_run_off(factors) & last_is_in_range
    without_tail = np.append(factors, np.ones((len(factors), steps)), 1)
    return np.where(has_no_tail[:, None], without_tail, 1 + fitted_growth)


def has_run_off(factors: Floats) -> Flags:
    """Decide whether a triangle has stopped growing.

    Args:
        factors: `[segment, step]` The triangle's development factors.

    Returns:
        `[segment]` True where neither of the last two factors shows growth.

    Source:
        Runoff's own.
    """
    finished: Flags = np.all(factors[:, -2:] <= 1 + NO_GROWTH, 1) & (factors.shape[1] > 1)
    return finished


def from_pattern(shares: Floats, steps: int, per_year: int) -> Floats:
    """Follow a reference pattern as far as it is known, and then pay out what it leaves, by `paid_out`.

    Args:
        shares: `[delay]` The pattern's shares of ultimate, from the triangle's last delay on. The pattern
            ends at its first NaN.
        steps: The number of steps in which to pay out what the pattern leaves.
        per_year: The number of steps in a year.

    Returns:
        `[tail step]` The tail's factors. They are NaN if the first share is unknown.

    Example:
        >>> from_pattern(np.array([0.64, 0.8]), steps=1, per_year=1).round(6).tolist()  # 0.8 / 0.64, 1 / 0.8
        [1.25, 1.25]

    Source:
        Claims Reserving Manual, E13.
    """
    first_unknown = int(np.argmax(np.isnan(np.append(shares, np.nan))))
    known = shares[:first_unknown]
    if not known.size:
        return np.full(steps, np.nan)
    remainder = paid_out(1 / known[-1:], steps, per_year)[0]
    return np.concatenate([known[1:] / known[:-1], remainder])
