"""Limiting what one claim can do to a ratio, and pricing what the limit takes out.

A claim's size in a period is what it paid plus the estimate that it then held. The treatment is
Huber's (1964): every claim counts, but none for more than a threshold. A claim's excess is the part of its
development that the threshold takes out.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide

# One event is not a frequency: the largest excess is expected again only up to this multiple of the next.
NEXT_LARGEST_TIMES = 2.0
MOST_RECURRENCE = 2.0  # times the past excess, however young the book
_RANK_LIMITS = (3, 50)
_RETURN_PERIOD = 20
_MOST_LOG_SIZE = 20  # keeps the exponential finite
_WORST_TIMES = 3  # times the past's total excess: the most that one future claim is taken to add


def rank_of_threshold(claims: Floats) -> Ints:
    """Choose which claim's size is the large-claim threshold.

    Args:
        claims: `[segment]` The number of claims.

    Returns:
        `[segment]` That claim's rank, from the largest down: half the square root of the number of claims,
        from 3 to 50.

    Example:
        >>> rank_of_threshold(np.array([4.0, 400.0])).tolist()  # the floor of 3, and 20 / 2
        [3, 10]

    Source:
        Runoff's own.
    """
    return np.ceil(np.sqrt(claims) / 2).clip(*_RANK_LIMITS).astype(int)


def nth_largest(amounts: Floats, segment: Ints, place: Ints) -> Floats:
    """Find the amount of a stated rank in each segment.

    Args:
        amounts: `[claim]` The amounts.
        segment: `[claim]` The index of each claim's segment.
        place: `[segment]` The rank wanted, where 1 is the largest.

    Returns:
        `[segment]` The amount of that rank, or NaN if the segment has too few claims.

    Source:
        Plain array handling.
    """
    ordered = np.append(amounts[np.lexsort((-amounts, segment))], np.nan)
    claims = np.bincount(segment, minlength=len(place))
    segment_start = np.cumsum(claims) - claims
    index_of_nan = -1
    return ordered[np.where(place <= claims, segment_start + place - 1, index_of_nan)]


@dataclass(frozen=True)
class LimitedMove:
    """Claims' moves from one period to the next, as the ratios are to see them.

    Attributes:
        weight: `[move]` The factor on the opening estimate, from 0 to 1.
        payment: `[move]` The limited payment.
        estimate_after: `[move]` The limited closing estimate.

    Source:
        Runoff's own, after Huber (1964).
    """

    weight: Floats
    payment: Floats
    estimate_after: Floats


def limited(estimate_before: Floats, payment: Floats, estimate_after: Floats, limit: Floats) -> LimitedMove:
    """Scale each move down to an opening estimate of the limit, and then cut any gain beyond the limit.

    Scaling keeps the claim's ratio, so estimates that are all 30% too low still show as 30% too low.

    Args:
        estimate_before: `[move]` The estimate at the start of the period.
        payment: `[move]` The payment in the period.
        estimate_after: `[move]` The estimate at the end of the period.
        limit: `[move]` The threshold that applies to the claim.

    Returns:
        The limited moves.

    Example:
        With a limit of 100, a move from 400 to 520 is scaled by a quarter, and ends at 130. A move from 50
        to 500 is not scaled, but its gain is cut to 100, so it ends at 150.

        >>> moves = limited(np.array([400.0, 50.0]), np.zeros(2), np.array([520.0, 500.0]), np.full(2, 100.0))
        >>> moves.weight.tolist(), moves.estimate_after.round(6).tolist()
        ([0.25, 1.0], [130.0, 150.0])

    Source:
        Runoff's own, after Huber (1964).
    """
    weight = np.minimum(divide(limit, np.abs(estimate_before), 1.0), 1) * (limit > 0)
    size = payment + estimate_after
    gain = weight * (size - estimate_before)
    gain_beyond_limit = gain - gain.clip(-limit, limit)
    retained_share = weight - divide(gain_beyond_limit, size, 0.0)
    most = 2 * limit  # an opening estimate at the limit, plus a gain at the limit
    return LimitedMove(
        weight,
        (retained_share * payment).clip(-most, most),
        (retained_share * estimate_after).clip(-most, most),
    )


def recurring(excess: Floats, segment: Ints, threshold: Floats) -> Floats:
    """Cut each claim's past excess to the part whose like is expected again.

    Args:
        excess: `[claim]` The past excess, up or down.
        segment: `[claim]` The index of each claim's segment.
        threshold: `[segment]` The large-claim threshold.

    Returns:
        `[claim]` The excess, at most twice the segment's second largest in the same direction. The threshold
        stands in for the second largest if the threshold is higher.

    Source:
        Runoff's own.
    """
    recurring_excess = np.zeros(len(excess))
    second = np.full(len(threshold), 2)
    for sign in (1, -1):
        size = np.maximum(sign * excess, 0)
        next_largest = np.fmax(nth_largest(size, segment, second), threshold)
        recurring_excess += sign * np.minimum(size, NEXT_LARGEST_TIMES * next_largest[segment])
    return recurring_excess


def future_excess(past_excess: Floats, past_exposure: Floats, future_exposure: Floats) -> Floats:
    """Apply the past's excess for each unit of exposure to the exposure still to come.

    Args:
        past_excess: `[segment]` The total excess seen.
        past_exposure: `[segment]` The exposure that gave rise to that excess.
        future_exposure: `[segment]` The exposure still to come.

    Returns:
        `[segment]` The expected excess, which is at most MOST_RECURRENCE times the past's.

    Source:
        Runoff's own.
    """
    return past_excess * np.minimum(divide(future_exposure, past_exposure, 0.0), MOST_RECURRENCE)


def one_in_twenty(excess: Floats, segment: Ints, threshold: Floats, expected: Floats) -> Floats:
    """Estimate the excess that the largest future claim passes one time in twenty.

    Past claims give a Pareto tail, which is averaged over the uncertainty in its shape. A sample's variance
    would miss this risk, since a heavy tail's worst claim is seldom in the sample.

    Args:
        excess: `[claim]` Each past claim's excess over the threshold.
        segment: `[claim]` The index of each claim's segment.
        threshold: `[segment]` The large-claim threshold.
        expected: `[segment]` The future's total expected excess.

    Returns:
        `[segment]` The excess of that claim.

    Source:
        Runoff's own, with the tail estimator of Hill (1975).
    """
    segments = len(threshold)
    scale = np.where(np.isfinite(threshold) & (threshold > 0), threshold, 1.0)
    positive_excess = np.maximum(excess, 0)
    count = np.bincount(segment, excess > 0, segments)
    total = np.bincount(segment, positive_excess, segments)
    sum_of_logs = np.bincount(segment, np.log1p(positive_excess / scale[segment]), segments)
    claims_in_twenty_futures = np.maximum(_RETURN_PERIOD * count * divide(expected, total, 0.0), 1)
    log_size = sum_of_logs * (claims_in_twenty_futures ** divide(1, count, 0.0) - 1)
    worst = scale * np.expm1(np.minimum(log_size, _MOST_LOG_SIZE))
    capped: Floats = np.minimum(worst, _WORST_TIMES * total)
    return capped
