"""Which of the listed claims are large at a date, and which are left out of the ratios altogether."""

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
    # Likewise. A claim is at most one of these:
    is_named: Flags  # by an exclusion, and held at its case reserve
    in_catastrophe: Flags
    is_lifetime: Flags

    @property
    def is_apart(self) -> Flags:
        """It has a valuation of its own."""
        return self.in_catastrophe | self.is_lifetime

    @property
    def excluded(self) -> Flags:
        return self.is_named | self.is_apart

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
        return (claims.estimate_after - claims.estimate_after.clip(-developed, developed)) * ~self.is_apart

    def excess_by_segment(self, excess: Floats) -> tuple[Floats, Floats]:
        """From each claim's past excess: the sum that is expected again, and the sum of its squares."""
        segment = self.latest.segment
        again = large_claims.recurring(excess * ~self.excluded, segment, self.threshold)
        return summed((segment,), again, self.threshold.shape), summed(
            (segment,), again**2, self.threshold.shape
        )


def find(claims: Claims, context: Context, count: Floats, is_lifetime: Flags) -> LargeClaims:
    """`count[segment]` is of the book's own claims, and `is_lifetime` is for each listed one."""
    settings = context.settings
    listed = claims.moves[claims.moves.claim != IN_A_CELL]
    latest = listed.latest()
    position = np.searchsorted(latest.claim, listed.claim)
    peak = np.zeros(len(latest.claim))
    np.maximum.at(peak, position, (np.abs(listed.payment) + np.abs(listed.estimate_after)).round(4))
    in_catastrophe, is_lifetime = claims.in_catastrophes(context)[latest.claim], is_lifetime[latest.claim]
    sizes = peak[~in_catastrophe], latest.segment[~in_catastrophe]
    if settings.large_claim:
        too_many = large_claims.nth_largest(*sizes, np.full(len(count), limits.LARGE_CLAIMS + 1))
        threshold = np.fmax(settings.large_claim, too_many)
    else:
        threshold = large_claims.nth_largest(*sizes, large_claims.rank_of_threshold(count))
    if settings.state_projection == "plain":
        threshold = np.full(len(count), np.nan)
    threshold = or_nil(threshold, np.inf)

    is_named = claims.excluded(context)[latest.claim]
    excluded = is_named | in_catastrophe | is_lifetime
    apart = excluded | (peak > threshold[latest.segment])
    # The largest claim that has closed may be a freak; the second is experience.
    closed = ~latest.is_open & ~excluded
    second = large_claims.nth_largest(peak[closed], latest.segment[closed], np.full(len(count), 2))
    ceiling = np.fmax(second, threshold)
    kinds = (own[apart] for own in (is_named, in_catastrophe, is_lifetime))
    return LargeClaims(threshold, ceiling, listed[apart[position]], latest[apart], peak[apart], *kinds)
