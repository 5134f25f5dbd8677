"""What today's claims hold, sorted by how it is to be valued."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.placeholders import KINDS
from runoff.valuation.claims import Claims
from runoff.valuation.moves import REAL, summed
from runoff.valuation.state_fit import StateFit


@dataclass(frozen=True)
class Holdings:
    estimates: Floats  # [segment, cohort, accident origin]: open estimates that the ratios apply to
    placeholders: Floats  # [kind, segment, cohort, accident origin]: claims valued by count
    # One entry for each large claim:
    place: tuple[Ints, Ints, Ints]  # its segment, cohort and accident origin
    by_estimate: Flags  # it is not valued by count
    above_limit: Floats  # of its estimate
    at_face: Floats  # the part of that which no ratio applies to

    def of_large(self, amounts: Floats) -> Floats:
        """From each large claim to `[segment, cohort, accident origin]`."""
        return summed(self.place, amounts, self.estimates.shape)


def today(claims: Claims, fit: StateFit) -> Holdings:
    experience, large, origins = fit.experience, fit.large, claims.accident_origins
    moves, latest = experience.moves, large.latest
    place = latest.segment, latest.cohort, np.searchsorted(origins, latest.accident_origin)
    by_estimate = (moves[experience.is_single].latest().kind_after == REAL) | large.excluded
    above_limit = (
        latest.estimate_after - latest.estimate_after.clip(-large.limit, large.limit)
    ) * by_estimate
    at_face = large.at_face * by_estimate

    # The booked estimates, less placeholders and all above the limit, plus what is developed above it.
    estimates = claims.mix("open_estimate") + experience.held_now(
        experience.before.estimate - moves.estimate_before,
        experience.after.estimate - moves.estimate_after,
        origins,
    )
    estimates += summed(place, (above_limit - at_face) * latest.is_open, estimates.shape)

    counted = moves.claims * (experience.limit > 0)
    placeholders = [
        experience.held_now(
            counted * (moves.kind_before == kind), counted * (moves.kind_after == kind), origins
        )
        for kind in range(len(KINDS))
    ]
    return Holdings(estimates.round(6), np.array(placeholders), place, by_estimate, above_limit, at_face)
