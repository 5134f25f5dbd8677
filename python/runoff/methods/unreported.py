"""Claims that have happened but are not yet reported."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, increments, or_nil, padded
from runoff.methods.link_ratios import volume

# Claims at which a month's own count weighs as much as its year's: months differ by about 20%.
MONTH_CREDIBILITY = 25.0
SURGE = 5.0  # standard deviations above the rest of its year
# Late-reported claims at which their own average cost weighs as much as all claims'.
COST_CREDIBILITY = 100.0


def reported_share(reported: Floats, window: Ints | int, left_out: Flags | bool = False) -> Floats:
    """`[segment, lag]`: the share of a month's claims that is reported by each lag.

    `reported[segment, accident month, lag]` is square and ends at the valuation month. This is a chain
    ladder on the last `window` months, without the steps that arrive at the cells `left_out`.
    """
    months = reported.shape[1]
    ago = np.arange(months)[::-1, None] - np.arange(months)
    used = np.broadcast_to((ago >= 0) & (ago < window) & ~np.asarray(left_out), reported.shape)[..., 1:]
    factors = or_nil(volume(np.cumsum(reported, -1), used)[:, 0], 1.0)
    return 1 / np.cumprod(np.append(factors, np.ones((len(factors), 1)), 1)[:, ::-1], 1)[:, ::-1]


def _seen(count: Floats, share: Floats) -> Floats:
    """`[segment, accident month]`: the share reported so far, from a segment's first claim on."""
    seen: Floats = share[:, ::-1] * (np.cumsum(count, 1) > 0)
    return seen


def _over_a_year(values: Floats, afresh: Flags | bool = False) -> Floats:
    """The sum of the last twelve months, or of those from one that starts `afresh`."""
    month, running = np.arange(values.shape[1]), np.cumsum(values, 1)
    first = np.maximum.accumulate(
        np.broadcast_to(np.where(afresh, month, month - 11).clip(0), values.shape), 1
    )
    total: Floats = running - np.take_along_axis(np.pad(running, ((0, 0), (1, 0))), first, 1)
    return total


def stands_out(count: Floats, share: Floats) -> Flags:
    """`[segment, accident month]`: its `count` of claims is far above the rest of the year's to then."""
    seen = _seen(count, share)
    others = divide(_over_a_year(count) - count, (_over_a_year(seen) - seen).round(9), np.inf).clip(max=1e12)
    expected = others * seen
    found: Flags = count > expected + SURGE * np.sqrt(expected + expected**2 / MONTH_CREDIBILITY + 1)
    return found


def rates(
    count: Floats, share: Floats, surge: Flags, has_grown: Flags | bool = False
) -> tuple[Floats, Floats]:
    """`[segment, accident month]`: the claims that it will come to, and those of a usual month then.

    A month's own count is blended with the year's, since the newest months have hardly any. A `surge`
    stands on its own count and is no guide to other months. Nor are those before one in which it `has_grown`.
    """
    seen = _seen(count, share)
    usual = divide(
        _over_a_year(count * ~surge, has_grown), _over_a_year(seen * ~surge, has_grown).round(9), 0.0
    )
    rate = divide(usual * (count + MONTH_CREDIBILITY), usual * seen + MONTH_CREDIBILITY, 0.0)
    return np.where(surge, divide(count, seen, 0.0), rate), usual


def arriving(share: Floats) -> Floats:
    """`[segment, accident month, months ahead]`: the share of that month's claims that is reported then."""
    months = share.shape[1]
    lag = np.arange(months)[::-1, None] + np.arange(1, months + 1)
    return padded(increments(share), 2 * months)[:, lag]


# Public since the first release, though no method of Runoff's calls it.
def late_counts(reported: Floats, window: int) -> Floats:
    """Claims `[segment, accident month, months ahead]` to come, in a book to which nothing has happened."""
    count, share = reported.sum(-1), reported_share(reported, window)
    rate, _ = rates(count, share, stands_out(count, share))
    return rate[..., None] * arriving(share)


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
