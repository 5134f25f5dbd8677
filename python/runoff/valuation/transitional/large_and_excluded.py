"""Which of the listed claims are large at a date, and which the actuary has left out."""

from dataclasses import dataclass

import numpy as np

from runoff import limits
from runoff.methods import large_claims
from runoff.methods.arrays import Flags, Floats, or_nil
from runoff.valuation.book import IN_A_CELL, Claims, Context, Moves, summed


@dataclass(frozen=True)
class LargeClaims:
    threshold: Floats  # [segment]: the most that one claim counts for in a ratio
    ceiling: Floats  # [segment]: the book has no experience of estimates above this
    moves: Moves  # of the large and the excluded claims
    latest: Moves  # one row for each of them
    peak: Floats  # for each of `latest`
    excluded: Flags  # likewise

    @property
    def position(self) -> np.ndarray:
        """For each of `moves`, its claim's place in `latest`."""
        return np.searchsorted(self.latest.claim, self.moves.claim)

    @property
    def limit(self) -> Floats:
        """For each of `latest`."""
        return np.where(self.excluded, 0, self.threshold[self.latest.segment])

    @property
    def at_face(self) -> Floats:
        """For each of `latest`: the part of its estimate that no ratio is applied to."""
        claims = self.latest
        developed = np.where(claims.is_open & ~self.excluded, self.ceiling[claims.segment], self.limit)
        return claims.estimate_after - claims.estimate_after.clip(-developed, developed)

    def excess_by_segment(self, excess: Floats) -> tuple[Floats, Floats]:
        """From each claim's past excess: the sum that is expected again, and the sum of its squares."""
        segment = self.latest.segment
        again = large_claims.recurring(excess * ~self.excluded, segment, self.threshold)
        return summed((segment,), again, self.threshold.shape), summed(
            (segment,), again**2, self.threshold.shape
        )


def find(claims: Claims, context: Context) -> LargeClaims:
    settings, states = context.settings, claims.cohorts.states
    listed = claims.moves[claims.moves.claim != IN_A_CELL]
    latest = listed.latest()
    position = np.searchsorted(latest.claim, listed.claim)
    peak = np.zeros(len(latest.claim))
    np.maximum.at(peak, position, (np.abs(listed.payment) + np.abs(listed.estimate_after)).round(4))
    count = states.diagonal(states.claim_count).sum(1)
    if settings.large_claim:
        too_many = large_claims.nth_largest(
            peak, latest.segment, np.full(len(count), limits.LARGE_CLAIMS + 1)
        )
        threshold = np.fmax(settings.large_claim, too_many)
    else:
        threshold = large_claims.nth_largest(peak, latest.segment, large_claims.rank_of_threshold(count))
    if settings.state_projection == "plain":
        threshold = np.full(len(count), np.nan)
    threshold = or_nil(threshold, np.inf)

    excluded = claims.excluded(context)[latest.claim]
    apart = excluded | (peak > threshold[latest.segment])
    # The largest claim that has closed may be a freak; the second is experience.
    closed = ~latest.is_open & ~excluded
    second = large_claims.nth_largest(peak[closed], latest.segment[closed], np.full(len(count), 2))
    ceiling = np.fmax(second, threshold)
    return LargeClaims(
        threshold, ceiling, listed[apart[position]], latest[apart], peak[apart], excluded[apart]
    )
