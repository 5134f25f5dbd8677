"""What today's claims hold, sorted by how it is to be valued."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.placeholders import KINDS
from runoff.valuation.book import REAL, Claims, summed
from runoff.valuation.transitional.experience import Experience


@dataclass(frozen=True)
class TodaysClaims:
    estimates: Floats  # [segment, cohort, accident origin]: open estimates that the ratios apply to
    placeholders: Floats  # [kind, segment, cohort, accident origin]: claims valued by count
    # One entry for each large claim:
    place: tuple[Ints, Ints, Ints]  # its segment, cohort and accident origin
    by_estimate: Flags  # it is valued neither by count nor apart
    above_limit: Floats  # of its estimate
    at_face: Floats  # the part of that which no ratio applies to

    def of_large(self, amounts: Floats | Flags) -> Floats:
        """From each large claim to `[segment, cohort, accident origin]`."""
        return summed(self.place, amounts, self.estimates.shape)


def todays_claims(claims: Claims, experience: Experience) -> TodaysClaims:
    limited, large, origins = experience.limited, experience.large, claims.accident_origins
    moves, latest = limited.moves, large.latest
    place = latest.segment, latest.cohort, np.searchsorted(origins, latest.accident_origin)
    by_estimate = (moves[limited.is_single].latest().kind_after == REAL) | large.excluded
    by_estimate &= ~large.is_apart
    within_limit = latest.estimate_after.clip(-large.limit, large.limit)
    above_limit, at_face = (latest.estimate_after - within_limit) * by_estimate, large.at_face * by_estimate

    # The booked estimates, less placeholders and all above the limit, plus what is developed above it.
    before, after = (
        limited.before.estimate - moves.estimate_before,
        limited.after.estimate - moves.estimate_after,
    )
    estimates = claims.mix["open_estimate"] + limited.held_now(before, after, origins)
    estimates += summed(place, (above_limit - at_face) * latest.is_open, estimates.shape)

    counted = moves.claims * (limited.limit > 0)
    placeholders = [
        limited.held_now(counted * (moves.kind_before == kind), counted * (moves.kind_after == kind), origins)
        for kind in range(len(KINDS))
    ]
    return TodaysClaims(estimates.round(6), np.array(placeholders), place, by_estimate, above_limit, at_face)
