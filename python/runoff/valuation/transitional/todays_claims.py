"""What today's claims hold, sorted by how each amount is to be valued."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.placeholders import KINDS
from runoff.valuation.book import REAL, Claims, summed
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.limited_states import DECIMALS


@dataclass(frozen=True)
class TodaysClaims:
    estimates: Floats  # [segment, cohort, accident origin]: the open estimates that the ratios apply to
    placeholders: Floats  # [kind, segment, cohort, accident origin]: the number of claims valued by count
    # These have an entry for each large claim.
    large_claim_cells: tuple[Ints, Ints, Ints]  # the claim's segment, cohort and accident origin
    is_valued_by_estimate: Flags  # the claim is valued neither by count nor apart
    above_limit: Floats  # the part of the estimate that is above the limit
    at_face: Floats  # the part of `above_limit` that no ratio applies to

    def sum_large(self, amounts: Floats | Flags) -> Floats:
        """`[segment, cohort, accident origin]`: the totals of `amounts[large claim]`."""
        return summed(self.large_claim_cells, amounts, self.estimates.shape)


def todays_claims(claims: Claims, experience: Experience) -> TodaysClaims:
    limited, large = experience.limited, experience.large
    moves = limited.moves
    latest = large.latest
    origins = claims.accident_origins
    cells = latest.segment, latest.cohort, np.searchsorted(origins, latest.accident_origin)
    has_real_estimate = moves[limited.is_large].latest().kind_after == REAL
    is_valued_by_estimate = (has_real_estimate | large.is_excluded) & ~large.is_valued_apart
    within_limit = latest.estimate_after.clip(-large.limit, large.limit)
    above_limit = (latest.estimate_after - within_limit) * is_valued_by_estimate
    at_face = large.at_face * is_valued_by_estimate

    # Take placeholders and all amounts above the limit from the booked estimates. Then add back the amounts
    # above the limit that the ratios develop.
    change_before = limited.before.estimate - moves.estimate_before
    change_after = limited.after.estimate - moves.estimate_after
    estimates = claims.mix["open_estimate"] + limited.open_total_today(change_before, change_after, origins)
    estimates += summed(cells, (above_limit - at_face) * latest.is_open, estimates.shape)

    counted_claims = moves.claims * (limited.limit > 0)
    placeholders = []
    for kind in range(len(KINDS)):
        count_before = counted_claims * (moves.kind_before == kind)
        count_after = counted_claims * (moves.kind_after == kind)
        placeholders.append(limited.open_total_today(count_before, count_after, origins))
    return TodaysClaims(
        estimates.round(DECIMALS), np.array(placeholders), cells, is_valued_by_estimate, above_limit, at_face
    )
