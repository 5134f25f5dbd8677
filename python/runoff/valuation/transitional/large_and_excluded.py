"""Which of the listed claims are large at a date, and which are left out of the ratios altogether."""

from dataclasses import dataclass

import numpy as np

from runoff import limits
from runoff.methods import large_claims
from runoff.methods.arrays import Flags, Floats, or_nil
from runoff.valuation.book import IN_A_CELL, Claims, Context, Moves, summed

_CEILING_RANK = 2  # The largest claim that has closed may be a freak, so the second largest is used.


@dataclass(frozen=True)
class LargeClaims:
    """The large claims and the excluded claims. The axis `[large claim]` runs over both."""

    threshold: Floats  # [segment]: the most that one claim counts for in a ratio
    ceiling: Floats  # [segment]: the book has no experience of estimates above this
    moves: Moves  # all the moves of these claims
    latest: Moves  # [large claim]: the claim's last move
    peak: Floats  # [large claim]: the claim's greatest size in any period
    # At most one of these flags is set for a claim.
    is_excluded_by_actuary: Flags  # such a claim is held at its case reserve
    in_catastrophe: Flags
    is_lifetime: Flags

    @property
    def is_valued_apart(self) -> Flags:
        """`[large claim]`: the claim has a separate valuation."""
        return self.in_catastrophe | self.is_lifetime

    @property
    def is_excluded(self) -> Flags:
        """`[large claim]`: the claim is left out of the ratios, for any reason."""
        return self.is_excluded_by_actuary | self.is_valued_apart

    @property
    def claim_of_move(self) -> np.ndarray:
        """For each of `moves`, its claim's index in `latest`."""
        return np.searchsorted(self.latest.claim, self.moves.claim)

    @property
    def limit(self) -> Floats:
        """`[large claim]`: the most that the claim counts for in a ratio."""
        return np.where(self.is_excluded, 0, self.threshold[self.latest.segment])

    @property
    def at_face(self) -> Floats:
        """`[large claim]`: the part of the estimate that is held at face value, with no ratio applied."""
        claims = self.latest
        most_developed = np.where(
            claims.is_open & ~self.is_excluded, self.ceiling[claims.segment], self.limit
        )
        developed = claims.estimate_after.clip(-most_developed, most_developed)
        return (claims.estimate_after - developed) * ~self.is_valued_apart

    def excess_by_segment(self, excess: Floats) -> tuple[Floats, Floats]:
        """The sum of the past `excess[large claim]` that is expected again, and the sum of its squares."""
        segment = self.latest.segment
        recurring = large_claims.recurring(excess * ~self.is_excluded, segment, self.threshold)
        total = summed((segment,), recurring, self.threshold.shape)
        squares = summed((segment,), recurring**2, self.threshold.shape)
        return total, squares


def find(claims: Claims, context: Context, claim_count: Floats, is_lifetime: Flags) -> LargeClaims:
    """Set each segment's threshold, and pick out the claims that are above it or are excluded.

    `claim_count[segment]` omits named catastrophes and renumbered claims. `is_lifetime` is by listed claim.
    """
    settings = context.settings
    segment_count = len(claim_count)
    moves = claims.moves[claims.moves.claim != IN_A_CELL]
    latest = moves.latest()
    claim_of_move = np.searchsorted(latest.claim, moves.claim)
    peak = np.zeros(len(latest.claim))
    np.maximum.at(peak, claim_of_move, (np.abs(moves.payment) + np.abs(moves.estimate_after)).round(4))
    is_excluded_by_actuary = claims.excluded(context)[latest.claim]
    in_catastrophe = claims.in_catastrophes(context)[latest.claim]
    is_lifetime = is_lifetime[latest.claim]

    def nth_largest_peak(is_counted: Flags, rank: np.ndarray) -> Floats:
        return large_claims.nth_largest(peak[is_counted], latest.segment[is_counted], rank)

    if settings.state_projection == "plain":
        threshold = np.full(segment_count, np.inf)
    elif settings.large_claim:
        # The setting is raised if more claims are above it than can be listed.
        lowest_possible = nth_largest_peak(~in_catastrophe, np.full(segment_count, limits.LARGE_CLAIMS + 1))
        threshold = np.fmax(settings.large_claim, lowest_possible)
    else:
        threshold = nth_largest_peak(~in_catastrophe, large_claims.rank_of_threshold(claim_count))
        threshold = or_nil(threshold, np.inf)

    is_excluded = is_excluded_by_actuary | in_catastrophe | is_lifetime
    is_large = is_excluded | (peak > threshold[latest.segment])
    closed_peak = nth_largest_peak(~latest.is_open & ~is_excluded, np.full(segment_count, _CEILING_RANK))
    return LargeClaims(
        threshold=threshold,
        ceiling=np.fmax(closed_peak, threshold),
        moves=moves[is_large[claim_of_move]],
        latest=latest[is_large],
        peak=peak[is_large],
        is_excluded_by_actuary=is_excluded_by_actuary[is_large],
        in_catastrophe=in_catastrophe[is_large],
        is_lifetime=is_lifetime[is_large],
    )
