"""Limiting what one claim can do to a ratio, and pricing what the limit takes out.

A claim's size in a period is what it paid plus the estimate that it then held. The treatment is
Huber's (1964): every claim counts, but none for more than a threshold.
"""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide

# One event is not a frequency: the largest is expected again only at this multiple of the next.
NEXT_LARGEST_TIMES = 2.0
MOST_RECURRENCE = 2.0  # times the past excess, however young the book


def rank_of_threshold(claims: Floats) -> Ints:
    """[segment]: the threshold is the size of the claim in this place, from the largest down.

    It is half the square root of the number of claims, from 3 to 50.
    """
    return np.ceil(np.sqrt(claims) / 2).clip(3, 50).astype(int)


def nth_largest(amounts: Floats, segment: Ints, place: Ints) -> Floats:
    """[segment]: the amount in `place[segment]`, counting from 1. NaN if there are too few."""
    ordered = np.append(amounts[np.lexsort((-amounts, segment))], np.nan)
    held = np.bincount(segment, minlength=len(place))
    return ordered[np.where(place <= held, np.cumsum(held) - held + place - 1, -1)]


@dataclass(frozen=True)
class LimitedMove:
    """One entry for each move of a claim, as the ratios are to see it."""

    weight: Floats
    payment: Floats
    estimate_after: Floats


def limited(estimate_before: Floats, payment: Floats, estimate_after: Floats, limit: Floats) -> LimitedMove:
    """Scale each move down to an opening estimate of `limit`, then cut any gain beyond `limit`.

    Scaling keeps the claim's own ratio, so estimates that are all 30% too low still show as that.
    """
    weight = np.minimum(divide(limit, np.abs(estimate_before), 1.0), 1) * (limit > 0)
    worth = payment + estimate_after
    gain = weight * (worth - estimate_before)
    cut = gain - gain.clip(-limit, limit)
    kept = weight - divide(cut, worth, 0.0)
    payment, estimate_after = (
        (kept * amount).clip(-2 * limit, 2 * limit) for amount in (payment, estimate_after)
    )
    return LimitedMove(weight, payment, estimate_after)


def recurring(excess: Floats, segment: Ints, threshold: Floats) -> Floats:
    """Each claim's past excess, up or down, as far as its like is expected again."""
    kept = np.zeros(len(excess))
    for sign in (1, -1):
        own = np.maximum(sign * excess, 0)
        next_largest = np.fmax(nth_largest(own, segment, np.full(len(threshold), 2)), threshold)
        kept += sign * np.minimum(own, NEXT_LARGEST_TIMES * next_largest[segment])
    return kept


def future_excess(past_excess: Floats, past_exposure: Floats, future_exposure: Floats) -> Floats:
    """[segment]: the past's excess for each unit of exposure, on the exposure still to come."""
    return past_excess * np.minimum(divide(future_exposure, past_exposure, 0.0), MOST_RECURRENCE)


def one_in_twenty(excess: Floats, segment: Ints, threshold: Floats, expected: Floats) -> Floats:
    """[segment]: the excess that the largest future claim passes one time in twenty.

    Past claims' `excess` over the threshold gives a Pareto tail (Hill, 1975), here averaged over
    the doubt in its shape. `expected[segment]` is the future's total excess. A sample's variance
    would miss this, since a heavy tail's worst is seldom in the sample.
    """
    size = len(threshold)
    level = np.where(np.isfinite(threshold) & (threshold > 0), threshold, 1.0)
    count, total = (np.bincount(segment, x, size) for x in (excess > 0, np.maximum(excess, 0)))
    logs = np.bincount(segment, np.log1p(np.maximum(excess, 0) / level[segment]), size)
    chances = np.maximum(20 * count * divide(expected, total, 0.0), 1)
    worst = level * np.expm1(np.minimum(logs * (chances ** divide(1, count, 0.0) - 1), 20))
    found: Floats = np.minimum(worst, 3 * total)
    return found
