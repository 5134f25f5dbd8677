"""The finding that claims are settling faster or more slowly than before."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runoff.findings import Finding
from runoff.methods import snapshots
from runoff.methods.arrays import Flags, Floats
from runoff.methods.settlement_speed import settling_shift, speed_shift
from runoff.valuation.book import Triangles
from runoff.valuation.estimates import Estimates
from runoff.valuation.transitional import Transitional

# A shift is reported if it is over both a score, in standard deviations, and a size.
_MIN_SCORE_IN_CLAIMS = 3.5
_MIN_SHIFT_IN_CLAIMS = 0.1
_MIN_SCORE_IN_TRIANGLES = 2.33
_MIN_SHIFT_IN_TRIANGLES = 0.03
_MIN_NEW_REPORTS = 2 / 3  # of a cohort's claims, for the cohort to be counted
_MIN_PERIODS_SEEN = 0.9  # the share of periods that must have a snapshot


class _SpeedShift(NamedTuple):
    size: Floats  # [segment]: positive if claims are settling faster
    is_clear: Flags
    # These templates describe the evidence, and take the absolute size.
    if_faster: str
    if_slower: str


def settlement_speed_findings(estimates: Estimates, reserve_on_paid: Floats) -> Iterator[Finding]:
    """`reserve_on_paid[segment]` is the part of the selected reserve that a shift would distort."""
    triangles = estimates.triangles
    shift = _shift_in_claims(estimates.states.method) if estimates.states else _shift_in_triangles(triangles)

    def message(i: int) -> str:
        if shift.size[i] < 0:
            change = f"more slowly than before: {shift.if_slower.format(abs(shift.size[i]))}"
        else:
            change = f"faster than before: {shift.if_faster.format(shift.size[i])}"
        return f"Claims are settling {change}. Methods on paid are distorted; compare settlement_adjusted."

    amount = shift.size * reserve_on_paid
    yield from triangles.notes().warn(shift.is_clear, "settlement_speed", message, amount)


def _shift_in_claims(transitional: Transitional) -> _SpeedShift:
    """Months of delay compare like with like, where a year's claims may be young or old for that year."""
    cohorts = transitional.cohorts
    states = snapshots.spread(cohorts.states, cohorts.seen)
    reports = transitional.experience.reports
    is_mostly_new = reports.count > _MIN_NEW_REPORTS * states.diagonal(states.claim_count)
    is_counted = ~reports.left_out & is_mostly_new[..., None]
    size, score = settling_shift(
        states.settling_count * is_counted, states.open_count * is_counted, states.age, cohorts.per_year
    )
    is_clear = (np.abs(score) > _MIN_SCORE_IN_CLAIMS) & (np.abs(size) > _MIN_SHIFT_IN_CLAIMS)
    is_clear &= ~transitional.experience.purged.any(1)
    # A claim that came and went between snapshots was never seen open, so rates do not compare.
    is_clear &= cohorts.seen.mean() > _MIN_PERIODS_SEEN
    return _SpeedShift(
        size,
        is_clear,
        if_faster="{:.0%} more closed in the last year than earlier years imply",
        if_slower="{:.0%} fewer closed in the last year than earlier years imply",
    )


def _shift_in_triangles(triangles: Triangles) -> _SpeedShift:
    reported = triangles.cells["reported_count"]
    claims = np.where(np.isnan(reported), triangles.cells["ultimate_count"], reported)
    on_diagonal = (triangles.periods == triangles.valuation).astype(float)
    size, score = speed_shift(triangles.cells["closed_count"], claims, on_diagonal)
    is_clear = (np.abs(score) > _MIN_SCORE_IN_TRIANGLES) & (np.abs(size) > _MIN_SHIFT_IN_TRIANGLES)
    return _SpeedShift(
        size,
        is_clear,
        if_faster="{:.0%} fewer are open than earlier diagonals imply",
        if_slower="{:.0%} more are open than earlier diagonals imply",
    )
