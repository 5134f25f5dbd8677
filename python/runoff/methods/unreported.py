"""Claims that have happened but are not yet reported. Accident months run up to the valuation month."""

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, increments, or_nil, padded
from runoff.methods.link_ratios import volume

# The claims at which a month's count weighs as much as its year's rate. Months differ by about 20%.
MONTH_CREDIBILITY = 25.0
SURGE = 5.0  # standard deviations above the rest of the year
# The late-reported claims at which their average cost weighs as much as the average of all claims.
COST_CREDIBILITY = 100.0
_DECIMALS = 9  # a difference of running totals is rounded to this, so that nil is exactly nil
_UNKNOWN_RATE = 1e12  # claims a month: with no other months to compare with, no month stands out


def reported_share(reported: Floats, window: Ints | int, left_out: Flags | bool = False) -> Floats:
    """Find the reporting pattern, by a chain ladder on the number of claims.

    Args:
        reported: `[segment, accident month, lag]` The claims reported at each lag. The triangle is square.
        window: `[segment, 1, 1]` or a number. The number of recent calendar months to use.
        left_out: `[segment, accident month, lag]` True where the step that arrives at the cell is not to
            count. False leaves out none.

    Returns:
        `[segment, lag]` The share of an accident month's claims that is reported by each lag.

    Example:
        The first month's 30 claims grew to 40, so 30 / 40 are reported at lag 0.

        >>> reported_share(np.array([[[30.0, 10.0], [24.0, 0.0]]]), window=12).round(6).tolist()
        [[0.75, 1.0]]

    Source:
        The chain ladder: Bølviken (2016), equations 3 and 4.
    """
    months = reported.shape[1]
    months_ago = np.arange(months)[::-1, None] - np.arange(months)
    is_counted = (months_ago >= 0) & (months_ago < window) & ~np.asarray(left_out)
    used = np.broadcast_to(is_counted, reported.shape)[..., 1:]
    factors = or_nil(volume(np.cumsum(reported, -1), used)[:, 0], 1.0)
    padded_factors = np.append(factors, np.ones((len(factors), 1)), 1)
    to_ultimate = np.cumprod(padded_factors[:, ::-1], 1)[:, ::-1]
    return 1 / to_ultimate


def _share_to_date(count: Floats, share: Floats) -> Floats:
    """`[segment, accident month]`: the share reported so far, or nil before the segment's first claim."""
    to_date: Floats = share[:, ::-1] * (np.cumsum(count, 1) > 0)
    return to_date


def _over_a_year(values: Floats, restarts: Flags | bool = False) -> Floats:
    """Add up the twelve months to each month, but none before the latest month in which the sum restarts."""
    month = np.arange(values.shape[1])
    first_month = np.where(restarts, month, month - 11).clip(0)
    first_month = np.maximum.accumulate(np.broadcast_to(first_month, values.shape), 1)
    to_month_end = np.cumsum(values, 1)
    to_month_start = np.pad(to_month_end, ((0, 0), (1, 0)))
    total: Floats = to_month_end - np.take_along_axis(to_month_start, first_month, 1)
    return total


def stands_out(count: Floats, share: Floats) -> Flags:
    """Find the accident months with far more claims than the eleven months before.

    Args:
        count: `[segment, accident month]` The claims reported so far.
        share: `[segment, lag]` The reporting pattern, from `reported_share`.

    Returns:
        `[segment, accident month]` True for those months.

    Source:
        Runoff's own.
    """
    share_to_date = _share_to_date(count, share)
    other_claims = _over_a_year(count) - count
    other_exposure = (_over_a_year(share_to_date) - share_to_date).round(_DECIMALS)
    expected = divide(other_claims, other_exposure, np.inf).clip(max=_UNKNOWN_RATE) * share_to_date
    is_far_above: Flags = count > expected + SURGE * np.sqrt(expected + expected**2 / MONTH_CREDIBILITY + 1)
    return is_far_above


def rates(
    count: Floats, share: Floats, surge: Flags, has_grown: Flags | bool = False
) -> tuple[Floats, Floats]:
    """Estimate each accident month's ultimate number of claims.

    A month's count is blended with its year's rate, since the newest months have hardly any claims yet.

    Args:
        count: `[segment, accident month]` The claims reported so far.
        share: `[segment, lag]` The reporting pattern, from `reported_share`.
        surge: `[segment, accident month]` True for a month that stands on its count alone, and is no guide
            to other months.
        has_grown: `[segment, accident month]` True where the book has grown, so that earlier months are no
            guide. False means that it never has.

    Returns:
        `[segment, accident month]` twice: the ultimate number of claims, and the number in a usual month.

    Source:
        Runoff's own.
    """
    share_to_date = _share_to_date(count, share)
    year_claims = _over_a_year(count * ~surge, has_grown)
    year_exposure = _over_a_year(share_to_date * ~surge, has_grown).round(_DECIMALS)
    usual = divide(year_claims, year_exposure, 0.0)
    blended = divide(usual * (count + MONTH_CREDIBILITY), usual * share_to_date + MONTH_CREDIBILITY, 0.0)
    return np.where(surge, divide(count, share_to_date, 0.0), blended), usual


def arriving(share: Floats) -> Floats:
    """Time the reports that are still to come.

    Args:
        share: `[segment, lag]` The reporting pattern, from `reported_share`.

    Returns:
        `[segment, accident month, months ahead]` The share of the accident month's claims reported then.

    Source:
        Plain array handling.
    """
    months = share.shape[1]
    lag = np.arange(months)[::-1, None] + np.arange(1, months + 1)
    return padded(increments(share), 2 * months)[:, lag]


# This function is public, so it stays although Runoff does not call it.
def late_counts(reported: Floats, window: int) -> Floats:
    """Project the claims still to be reported, in a book that has had no event such as a backlog.

    Args:
        reported: `[segment, accident month, lag]` The claims reported at each lag. The triangle is square.
        window: The number of recent calendar months that give the reporting pattern.

    Returns:
        `[segment, accident month, months ahead]` The number of claims to come.

    Source:
        Runoff's own.
    """
    count = reported.sum(-1)
    share = reported_share(reported, window)
    rate, _ = rates(count, share, stands_out(count, share))
    return rate[..., None] * arriving(share)


def share_reported_late(reported: Floats) -> Floats:
    """Measure how many claims are reported very late for a book of this age.

    If the share is high, claims are still coming at the longest lag seen, and no pattern can count the rest.

    Args:
        reported: `[segment, accident month, lag]` The claims reported at each lag. The triangle is square.

    Returns:
        `[segment]` Of the claims in the older half of the accident months, the share that took at least half
        of the book's age to be reported.

    Source:
        Runoff's own.
    """
    lag = np.arange(reported.shape[1])
    months_ago = lag[::-1]
    half_age = np.where(reported.any(-1), months_ago, 0).max(1)[:, None, None] / 2
    older = reported * (months_ago[:, None] >= half_age)
    return divide((older * (lag >= half_age)).sum((1, 2)), older.sum((1, 2)), 0.0)


def late_relativity(ultimate: Floats, count: Floats, late: Floats) -> Floats:
    """Compare the cost of a late-reported claim with the cost of an average claim.

    Args:
        ultimate: `[segment, ...]` The ultimate cost of each cell's claims.
        count: `[segment, ...]` The number of claims in each cell.
        late: `[...]` 1 for the cells whose claims were reported late, and 0 for the other cells.

    Returns:
        `[segment]` The ratio of the two costs, drawn towards 1 where late claims are few.

    Source:
        Runoff's own.
    """
    axes = tuple(range(1, ultimate.ndim))
    late_count = (count * late).sum(axes)
    average = divide(ultimate.sum(axes), count.sum(axes))
    late_average = divide((ultimate * late).sum(axes), late_count)
    credibility = late_count / (late_count + COST_CREDIBILITY)
    relativity: Floats = 1 + credibility * or_nil(divide(late_average, average) - 1)
    return relativity


def payments(arrivals: Floats, per_claim: Floats) -> Floats:
    """Pay each period's new claims on one claim's payment pattern.

    Args:
        arrivals: `[segment, origin, period]` The claims reported in each future period.
        per_claim: `[segment, delay]` One claim's payments, from the period of its report on.

    Returns:
        `[segment, origin, period + delay]` The payments in each future period.

    Example:
        Two claims arrive and then one more. Each pays 30 and then 70: 2 * 30, 2 * 70 + 30, and 70.

        >>> payments(np.array([[[2.0, 1.0]]]), per_claim=np.array([[30.0, 70.0]])).tolist()
        [[[60.0, 170.0, 70.0, 0.0]]]

    Source:
        Textbook convolution.
    """
    delays = per_claim.shape[-1]
    cash = np.zeros((*arrivals.shape[:2], arrivals.shape[-1] + delays))
    for period in np.flatnonzero(arrivals.any((0, 1))):
        cash[..., period : period + delays] += arrivals[..., period, None] * per_claim[:, None]
    return cash
