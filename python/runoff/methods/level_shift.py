"""A one-off revision of all case estimates, and restating the past to today's level.

Left in the ratios, such a shift is projected to happen again, and settle ratios from before the shift are
applied to estimates made after it. The restatement follows Berquist and Sherman (1977).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints, divide, or_nil
from runoff.methods.state_ratios import States, following, staying_open

SIGNIFICANT = 4.5  # standard deviations
SMALLEST = 0.03  # the log size of the smallest shift that is reported
_CELL_LIMIT = 0.1  # on one cell's revision, so that a large claim cannot pass for a shift
_LEAST_PERIODS = 16
_LEAST_CELLS = 20  # revised within the run, so that a handful of claims cannot pass for the book
_LEAST_REVISION = 0.001  # for a cell to count as revised
_ZERO_ESTIMATE = 1e-5
_MAD_TO_DEVIATION = 1.4826  # a normal distribution's standard deviation, over its median absolute deviation
_LEAST_DEVIATION = 1e-3
_STANDS_OUT = 1.5  # times the strongest run of any other year
_GROWTH_LIMITS = (0.25, 4)  # on the estimates, in one period

# Before any evidence, a shift is as likely to be all practice as all real cost.
_PRIOR_SHARE, _PRIOR_VARIANCE = 0.5, 0.25
_YEARS_COMPARED = 2  # of settlements before the shift
_LEAST_SETTLING_PERIODS = 4
_LEAST_NOISE = 1e-12

# The fields of States that a shift restates.
_ESTIMATE_FIELDS = (
    "estimate_1",
    "estimate_2",
    "estimate_3",
    "estimate_4",
    "settle_estimate",
    "nil_estimate",
    "reopen_estimate",
    "new_open_estimate",
    "new_closed_estimate",
    "late_open_estimate",
    "late_closed_estimate",
    "passing_estimate",
)
_PAYMENT_FIELDS = ("open_payments", "settle_payments", "closed_payments")


@dataclass(frozen=True)
class LevelShift:
    """The shift in each segment's case estimates.

    Attributes:
        level: `[segment, period]` The log of today's level over that period's, on claims before the shift.
        start: `[segment]` The first period revised, or -1 if there is no shift.
        practice: `[segment]` The share of the shift that settlements do not bear out. The rest is real cost.
        doubt: `[segment]` The standard deviation of that share.

    Source:
        Runoff's own.
    """

    level: Floats
    start: Ints
    practice: Floats
    doubt: Floats

    @property
    def size(self) -> Floats:
        """The whole shift, as a proportion.

        Returns:
            `[segment]` The rise in the estimates, such as 0.2 for a mark-up of 20%.

        Source:
            Runoff's own.
        """
        return np.expm1(self.level[:, 0])


class _Steps(NamedTuple):
    """What open claims did in each step, by `[..., period, delay]`."""

    opening: Floats  # the estimates of claims that stay open, before the step
    closing: Floats  # those claims' estimates after the step
    paid: Floats  # those claims' payments in the step
    settlement_cost: Floats  # the payments and remaining estimates of claims that settle
    settling_estimates: Floats  # those claims' estimates before the step


def by_period(cells: Floats) -> Floats:
    """Arrange steps by the calendar period in which they end.

    Args:
        cells: `[segment, cohort, delay]` A square triangle, with each step at the cell that it leaves.

    Returns:
        `[segment, period, delay]` The same values, with NaN where no cohort is old enough.

    Source:
        Plain array handling.
    """
    periods = cells.shape[1]
    delay = np.arange(periods)
    cohort = np.arange(periods)[:, None] - delay - 1
    moved = cells.reshape(len(cells), -1).take(cohort.clip(0) * periods + delay, 1)
    return np.where(cohort >= 0, moved, np.nan)


def find(s: States, window: int, per_year: int, gap: int = 1, stated: Flags | None = None) -> LevelShift:
    """Find the strongest run of periods in which many cohorts' estimates were revised the same way.

    Args:
        s: The state triangles.
        window: The run must touch this many of the latest periods.
        per_year: The number of periods in a year.
        gap: The periods that one snapshot was spread over. That many periods are one observation.
        stated: `[segment, period]` True for the periods of a declared shift. No other run is then looked for.

    Returns:
        Each segment's shift.

    Source:
        Runoff's own.
    """
    steps = _Steps(
        opening=by_period(np.where(s.estimate_1 > _ZERO_ESTIMATE, s.estimate_1, np.nan)),
        closing=by_period(following(staying_open(s))),
        paid=by_period(following(s.open_payments)),
        settlement_cost=by_period(following(s.settle_payments + s.settle_estimate)),
        settling_estimates=by_period(s.estimate_2),
    )
    segments, periods = steps.opening.shape[:2]
    level = np.zeros((segments, periods))
    start = np.full(segments, -1)
    practice = np.zeros(segments)
    practice_deviation = np.zeros(segments)
    # Each segment starts at its first claim, however far back its neighbours go.
    first_periods = np.argmax(s.diagonal(s.claim_count) > 0, 1)
    for i, first in enumerate(first_periods):
        stated_run = None if stated is None else stated[i, first:]
        if stated_run is not None and not stated_run.any():
            continue
        segment_steps = _Steps._make(cells[i, first:, : periods - first] for cells in steps)
        shift = _one_segment(segment_steps, window, per_year, gap, stated_run)
        if shift is not None:
            segment_level, segment_start, practice[i], practice_deviation[i] = shift
            level[i, :first] = segment_level[0]
            level[i, first:] = segment_level
            start[i] = first + segment_start
    return LevelShift(level, start, practice, practice_deviation)


def _one_segment(
    steps: _Steps, window: int, per_year: int, gap: int, run: Flags | None
) -> tuple[Floats, int, float, float] | None:
    """Return one segment's values for the fields of a LevelShift, or None if the segment has no shift."""
    revisions = (steps.closing + steps.paid) / steps.opening - 1
    is_stated = run is not None
    if run is None:
        run = _unusual_run(_breadth(revisions) / gap**0.5, window, per_year)
        if run is None or (np.abs(revisions[run]) > _LEAST_REVISION).sum() < _LEAST_CELLS:
            return None

    # Claims reported since the shift began were estimated at the new level from the first.
    start = int(run.argmax())
    period = np.arange(len(run))
    is_older = np.subtract.outer(period, period) <= start
    opening = np.where(is_older | ~run[:, None], steps.opening, np.nan)
    growth = _excess_growth(opening, steps.closing, steps.paid, run)
    if abs(growth.sum()) < SMALLEST and not is_stated:
        return None
    level = growth.sum() - np.cumsum(growth)

    is_compared = period >= start - _YEARS_COMPARED * per_year
    settling = steps.settling_estimates
    cost = np.nansum(steps.settlement_cost, 1) * is_compared
    estimates = np.nansum(settling, 1) * is_compared
    older_share = divide(np.nansum(settling * is_older, 1), np.nansum(settling, 1), 0.0)
    opening_level = np.append(level[0], level[:-1])
    practice, practice_deviation = _practice_share(cost, estimates, opening_level * older_share)
    return level, start, practice, practice_deviation


def _breadth(revisions: Floats) -> Floats:
    """`[period]`: how far the cohorts' revisions in that period lean one way, in standard deviations."""
    known = ~np.isnan(revisions)
    limited = np.where(known, revisions.clip(-_CELL_LIMIT, _CELL_LIMIT), 0)
    usual = divide(limited.sum(0), known.sum(0), 0.0)
    lean = divide(((limited - usual) * known).sum(1), np.sqrt(known.sum(1)))
    observed = lean[~np.isnan(lean)]
    if len(observed) < _LEAST_PERIODS:
        return np.zeros(len(lean))
    median = np.median(observed)
    deviation = max(_MAD_TO_DEVIATION * np.median(np.abs(observed - median)), _LEAST_DEVIATION)
    return or_nil((lean - median) / deviation)


def _unusual_run(breadth: Floats, window: int, per_year: int) -> Flags | None:
    """`[period]`: True for a year from the start of the strongest run; None unless that run is a shift."""
    period = np.arange(len(breadth))
    cumulative = np.append(0, np.cumsum(breadth))
    ends = np.minimum(period[:, None] + np.arange(1, per_year + 1), len(breadth))
    score = (cumulative[ends] - cumulative[:-1, None]) / np.sqrt(ends - period[:, None])
    first, length = np.unravel_index(np.abs(score).argmax(), score.shape)
    strongest = score[first, length]

    # A run that recurs in another year is a yearly review, and not a shift.
    elsewhere = (ends <= first) | (period >= first + per_year)[:, None]
    recurs = (np.sign(strongest) * score[elsewhere] > abs(strongest) / _STANDS_OUT).any()
    in_window = first + per_year > len(breadth) - window
    if abs(strongest) > SIGNIFICANT and in_window and not recurs:
        # A handler may take a year to reach every claim.
        run: Flags = (period >= first) & (period < first + per_year)
        return run
    return None


def _excess_growth(opening: Floats, closing: Floats, paid: Floats, run: Flags) -> Floats:
    """`[period]`: the log of the closing estimates, over what other periods' revisions would have left."""
    known = ~np.isnan(opening + closing)
    opening = np.where(known, opening, 0)
    closing = np.where(known, closing, 0)
    paid = np.where(known, paid, 0)

    # Each delay's usual revision is drawn towards the overall revision, by an average delay's experience.
    before = opening[~run].sum(0)
    after = (closing + paid)[~run].sum(0)
    overall_revision = divide(after.sum(), before.sum(), 1.0)
    prior_weight = before.mean()
    usual_revision = divide(after + prior_weight * overall_revision, before + prior_weight, 1.0)
    growth = divide(closing.sum(1), (opening * usual_revision - paid).sum(1), 1.0)
    return np.log(growth.clip(*_GROWTH_LIMITS)) * run


def _practice_share(cost: Floats, estimates: Floats, behind: Floats) -> tuple[float, float]:
    """Estimate the share of a shift that is a change of practice, and that share's standard deviation.

    Each period's log settle ratio is regressed on how far its estimates were `behind` today's level. A change
    of practice moves the settle ratio against the estimates. A real change of cost leaves the ratio alone.
    """
    used = (estimates > 0) & (cost > 0)
    if used.sum() < _LEAST_SETTLING_PERIODS:
        return _PRIOR_SHARE, _PRIOR_VARIANCE**0.5
    weight = estimates[used]
    log_settle_ratio = np.log(cost[used] / estimates[used])
    x = behind[used] - np.average(behind[used], weights=weight)
    y = log_settle_ratio - np.average(log_settle_ratio, weights=weight)
    spread = (weight * x * x).sum()
    slope = float(divide((weight * x * y).sum(), spread, 0.0))
    noise = (weight * (y - slope * x) ** 2).sum() / (used.sum() - 2) + _LEAST_NOISE
    precision = spread / noise + 1 / _PRIOR_VARIANCE
    share = (slope * spread / noise + _PRIOR_SHARE / _PRIOR_VARIANCE) / precision
    return float(np.clip(share, 0, 1)), float(precision**-0.5)


def restated(s: States, shift: LevelShift) -> States:
    """Restate the past at today's level of estimates.

    Args:
        s: The state triangles.
        shift: The shift, from `find`.

    Returns:
        The states with estimates at today's level. Payments are restated as far as the shift is a real cost.

    Source:
        Runoff's own, in the manner of Berquist and Sherman (1977).
    """
    if (shift.start < 0).all():
        return s
    period = (s.periods - 1 - s.age).clip(max=s.periods - 1)
    is_older = (np.arange(s.periods) < shift.start[:, None])[..., None]
    closing_level = shift.level[:, period] * is_older
    opening_level = shift.level[:, (period - 1).clip(0)] * is_older
    real_cost_factor = np.exp(opening_level * (1 - shift.practice)[:, None, None])

    factors = dict.fromkeys(_ESTIMATE_FIELDS, np.exp(closing_level))
    factors["reopen_released"] = np.exp(opening_level)
    factors |= dict.fromkeys(_PAYMENT_FIELDS, real_cost_factor)
    return replace(s, **{name: getattr(s, name) * factor for name, factor in factors.items()})
