"""Claims that have happened but are not yet reported."""

import numpy as np

from runoff.methods.arrays import Floats, divide, increments, or_nil, padded
from runoff.methods.link_ratios import volume

# Claims at which a month's own count weighs as much as its year's: months differ by about 20%.
MONTH_CREDIBILITY = 25.0
SURGE = 5.0  # standard deviations above the rest of its year
# Late-reported claims at which their own average cost weighs as much as all claims'.
COST_CREDIBILITY = 100.0


def late_counts(reported: Floats, window: int) -> Floats:
    """Claims `[segment, accident month, months ahead]` to come, from counts by reporting lag.

    `reported[segment, accident month, lag]` is square and ends at the valuation month. The lag
    pattern is a chain ladder on the last `window` months. A month's rate of claims blends its own
    count with the year's to then, since the newest months have hardly any. A surge, such as a storm,
    stands on its own count and is no guide to other months.
    """
    months = reported.shape[1]
    age = np.arange(months)[::-1]
    ago = age[:, None] - np.arange(1, months)
    used = np.broadcast_to((ago >= 0) & (ago < window), reported[..., 1:].shape)
    factors = or_nil(volume(np.cumsum(reported, -1), used)[:, 0], 1.0)
    by_lag = 1 / np.cumprod(np.append(factors, np.ones((len(factors), 1)), 1)[:, ::-1], 1)[:, ::-1]
    count = reported.sum(-1)
    started = np.cumsum(count, 1) > 0
    seen = by_lag[:, age] * started

    def over_a_year(values: Floats) -> Floats:
        running = np.cumsum(values, 1)
        running[:, 12:] -= running[:, :-12].copy()
        return running

    others = divide(over_a_year(count) - count, (over_a_year(seen) - seen).round(9), np.inf).clip(max=1e12)
    expected = others * seen
    surge = count > expected + SURGE * np.sqrt(expected + expected**2 / MONTH_CREDIBILITY + 1)
    usual = divide(over_a_year(count * ~surge), over_a_year(seen * ~surge).round(9), 0.0)
    rate = divide(usual * (count + MONTH_CREDIBILITY), usual * seen + MONTH_CREDIBILITY, 0.0)
    rate = np.where(surge, divide(count, seen, 0.0), rate)
    arriving = padded(increments(by_lag), 2 * months)
    return rate[..., None] * arriving[:, age[:, None] + np.arange(1, months + 1)]


def share_reported_late(reported: Floats) -> Floats:
    """[segment]: of the older half of accident months' claims, the share that took over half the book's age.

    If that is much, claims are still coming at the longest lag seen, and no pattern can count the rest.
    """
    age = np.arange(reported.shape[1])[::-1]
    half = np.where(reported.any(-1), age, 0).max(1)[:, None, None] / 2
    older = reported * (age[:, None] >= half)
    return divide((older * (np.arange(len(age)) >= half)).sum((1, 2)), older.sum((1, 2)), 0.0)


def late_relativity(ultimate: Floats, count: Floats, late: Floats) -> Floats:
    """[segment]: the cost of a late-reported claim over the average, from `[segment, ...]` cells."""
    axes = tuple(range(1, ultimate.ndim))
    late_count = (count * late).sum(axes)
    average = divide(ultimate.sum(axes), count.sum(axes))
    relativity = divide(divide((ultimate * late).sum(axes), late_count), average)
    credibility = late_count / (late_count + COST_CREDIBILITY)
    result: Floats = 1 + credibility * or_nil(relativity - 1)
    return result


def payments(arrivals: Floats, per_claim: Floats) -> Floats:
    """Convolve `arrivals[segment, origin, period]` with one claim's `[segment, period]` payments."""
    length = per_claim.shape[-1]
    cash = np.zeros((*arrivals.shape[:2], arrivals.shape[-1] + length))
    for k in np.flatnonzero(arrivals.any((0, 1))):
        cash[..., k : k + length] += arrivals[..., k, None] * per_claim[:, None]
    return cash
