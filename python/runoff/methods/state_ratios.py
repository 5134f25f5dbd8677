"""The ratios of the transitional-state chain ladder (Lovick, 1998), and of flows that it omits.

At each period end a claim is in one of four states:

    1. Open, and still open next period. Every open claim is in this state at the valuation.
    2. Open, and closed next period.
    3. Closed, and open last period or first recorded in this period.
    4. Closed, and closed last period.

docs/transitional-method.md gives each ratio's formula.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, or_nil

# Lovick's eight ratios.
OPEN_RATIOS = ("open_liab", "open_paid", "next_paid", "next_est", "settle_ratio", "settle_est")
CLOSED_RATIOS = ("closed_liab", "closed_est")
# State 2's shares of the open claims.
SPLIT_RATIOS = ("split_paid", "split_est")
# The side flows, which the paper omits: movements on closed claims with a nil estimate, reopenings, and
# claims first recorded after their report period.
SIDE_RATIOS = (
    "nil_paid",
    "nil_est",
    "reopen_paid",
    "reopen_est",
    "reopen_carried",
    "reopen_released",
    "late_open_paid",
    "late_open_est",
    "late_closed_paid",
    "late_closed_est",
)
RATIOS = OPEN_RATIOS + CLOSED_RATIOS + SPLIT_RATIOS + SIDE_RATIOS
Terms = dict[str, tuple[Floats, Floats]]  # for each ratio: its numerators and denominators

# The fields of States that are not money, and the fields that are known only a period later.
_COUNT_FIELDS = ("open_count", "settling_count", "claim_count", "entered_count")
_STATE_2_FIELDS = ("paid_2", "estimate_2", "settling_count", "passing_paid", "passing_estimate")
_ROUNDING = 1e-5


@dataclass(frozen=True)
class States:
    """The state triangles in real terms, with one cohort for each period up to the valuation.

    Every field is `[segment, cohort, delay]`. After the states and counts come the flows. A flow stands at
    the cell where it arrived: its payments were made in that period, and its estimates are held at the end.

    Attributes:
        paid_1, paid_2, paid_3, paid_4: The cumulative payments on the claims in each state.
        estimate_1, estimate_2, estimate_3, estimate_4: The estimates on the claims in each state.
        open_count: The number of claims in states 1 and 2.
        settling_count: The number of claims in state 2.
        claim_count: The number of claims in all four states.
        entered_count: The number of claims first recorded in the period.
        open_payments: The payments on claims that stayed open.
        settle_payments, settle_estimate: The flows on claims that settled.
        closed_payments: The payments on claims that stayed closed and had an estimate.
        nil_payments, nil_estimate: The flows on claims that stayed closed and had no estimate.
        reopen_payments, reopen_estimate: The flows on claims that reopened.
        reopen_carried, reopen_released: The paid and estimates that those claims took from states 3 and 4.
        new_open_paid, new_open_estimate: The flows on open claims first recorded in their report period.
        new_closed_paid, new_closed_estimate: The same, for claims that were closed when first recorded.
        late_open_paid, late_open_estimate: The flows on open claims first recorded after their report period.
        late_closed_paid, late_closed_estimate: The same, for claims that were closed when first recorded.
        passing_paid, passing_estimate: The part of state 2 that was not in state 1 a period earlier.

    Source:
        Lovick (1998), "Transitional State Chain-Ladder Defined". The counts and flows are Runoff's own.
    """

    # A new field may belong in the lists of fields above, and in those of level_shift and migrations.
    paid_1: Floats
    paid_2: Floats
    paid_3: Floats
    paid_4: Floats
    estimate_1: Floats
    estimate_2: Floats
    estimate_3: Floats
    estimate_4: Floats
    open_count: Floats
    settling_count: Floats
    claim_count: Floats
    entered_count: Floats
    open_payments: Floats
    settle_payments: Floats
    settle_estimate: Floats
    closed_payments: Floats
    nil_payments: Floats
    nil_estimate: Floats
    reopen_payments: Floats
    reopen_estimate: Floats
    reopen_carried: Floats
    reopen_released: Floats
    new_open_paid: Floats
    new_open_estimate: Floats
    new_closed_paid: Floats
    new_closed_estimate: Floats
    late_open_paid: Floats
    late_open_estimate: Floats
    late_closed_paid: Floats
    late_closed_estimate: Floats
    passing_paid: Floats
    passing_estimate: Floats

    @property
    def periods(self) -> int:
        """The size of the triangles.

        Returns:
            The number of cohorts, which is also the number of delays.

        Source:
            Plain array handling.
        """
        return self.paid_1.shape[1]

    @cached_property
    def age(self) -> Ints:
        """How long ago each cell was observed.

        Returns:
            `[cohort, delay]` The periods before the valuation: 0 on the latest diagonal, and negative later.

        Source:
            Plain array handling.
        """
        period = np.arange(self.periods)
        return self.periods - 1 - np.add.outer(period, period)

    def diagonal(self, cells: Floats) -> Floats:
        """Take the latest diagonal.

        Args:
            cells: `[segment, cohort, delay]` One of the fields, or a triangle of the same shape.

        Returns:
            `[segment, cohort]` The values at the valuation, with nil for unknown.

        Source:
            Plain array handling.
        """
        cohort = np.arange(self.periods)
        return or_nil(cells[:, cohort, cohort[::-1]])

    @property
    def paid_today(self) -> Floats:
        """The paid of all states at the valuation. The latest diagonal has no state 2.

        Returns:
            `[segment, cohort]` The cumulative payments.

        Source:
            Plain array handling.
        """
        return self.diagonal(self.paid_1) + self.diagonal(self.paid_3) + self.diagonal(self.paid_4)

    @property
    def estimate_today(self) -> Floats:
        """The estimates of all states at the valuation.

        Returns:
            `[segment, cohort]` The case reserves.

        Source:
            Plain array handling.
        """
        return (
            self.diagonal(self.estimate_1) + self.diagonal(self.estimate_3) + self.diagonal(self.estimate_4)
        )

    def cut(self, periods: int, price_factor: Floats) -> "States":
        """Go back to what was known at an earlier valuation.

        Args:
            periods: The number of periods to go back.
            price_factor: `[segment]` The factor from the money of that date to today's.

        Returns:
            The states in the money of that date. On their latest diagonal, state 2 is merged into state 1.

        Source:
            Runoff's own.
        """
        size = self.periods - periods
        age = self.age[:size, :size] - periods
        count_factor = np.where(age >= 0, 1.0, np.nan)
        money_factor = count_factor / price_factor[:, None, None]
        cells = {}
        for field in fields(self):
            factor = count_factor if field.name in _COUNT_FIELDS else money_factor
            cells[field.name] = getattr(self, field.name)[:, :size, :size] * factor

        is_latest = age == 0
        cells["paid_1"] = cells["paid_1"] + is_latest * cells["paid_2"]
        cells["estimate_1"] = cells["estimate_1"] + is_latest * cells["estimate_2"]
        for name in _STATE_2_FIELDS:
            cells[name] = cells[name] * ~is_latest
        return States(**cells)


def claim_volume(states: States, per_year: int) -> Floats:
    """Measure the recent flow of new claims, which is the base of the late flows.

    Args:
        states: The state triangles.
        per_year: The number of periods in a year.

    Returns:
        `[segment, period]` The mean number of claims recorded in a period, over the year to each period.

    Source:
        Runoff's own.
    """
    # The future's cells all go to one extra period, which is dropped.
    period = (states.periods - 1 - states.age).clip(max=states.periods).ravel()
    entered = np.array(
        [
            np.bincount(period, or_nil(cells).ravel(), states.periods + 1)[:-1]
            for cells in states.entered_count
        ]
    )
    to_date = np.cumsum(entered, 1)
    periods_of_history = np.cumsum(to_date > 0, 1)
    in_last_year = to_date.copy()
    in_last_year[:, per_year:] -= to_date[:, :-per_year]
    return divide(in_last_year, np.minimum(periods_of_history, per_year), 0.0)


def following(cells: Floats) -> Floats:
    """Put each cell's successor in its place.

    Args:
        cells: `[..., delay]` The values.

    Returns:
        `[..., delay]` The values one delay on, with NaN at the last delay.

    Source:
        Plain array handling.
    """
    successors = np.empty(cells.shape)
    successors.ravel()[:-1] = cells.ravel()[1:]
    successors[..., -1] = np.nan
    return successors


def by_age(cells: Floats, age: Ints) -> Floats:
    """Add up each diagonal.

    Args:
        cells: `[segment, cohort, delay]` The values. NaN is taken as nil.
        age: `[cohort, delay]` The periods from each cell to the valuation, as in `States.age`.

    Returns:
        `[segment, age]` The totals, with the latest diagonal first.

    Source:
        Plain array handling.
    """
    past = np.flatnonzero(age >= 0)
    past = past[np.argsort(age.flat[past], kind="stable")]
    starts = np.searchsorted(age.flat[past], np.arange(len(age)))
    return np.add.reduceat(or_nil(cells.reshape(len(cells), -1).take(past, 1)), starts, 1)


def staying_open(s: States) -> Floats:
    """Take out of the open estimates the claims that have just been recorded or reopened.

    Args:
        s: The state triangles.

    Returns:
        `[segment, cohort, delay]` The estimates of the claims that were in state 1 a period earlier.

    Source:
        Runoff's own.
    """
    joined = s.reopen_estimate + s.new_open_estimate + s.late_open_estimate
    return s.estimate_1 + s.estimate_2 - joined


def _joined_paid(s: States) -> Floats:
    """The paid of the open claims that have just been recorded or reopened."""
    return s.reopen_payments + s.reopen_carried + s.new_open_paid + s.late_open_paid


def with_passing_pro_rata(s: States) -> States:
    """Take claims that have just joined the open states to be as likely to settle next as other open claims.

    Args:
        s: The state triangles.

    Returns:
        The states with `passing_paid` and `passing_estimate` set to those claims' share of state 2.

    Source:
        Runoff's own.
    """
    open_estimate = s.estimate_1 + s.estimate_2
    open_paid = s.paid_1 + s.paid_2
    joined_estimate = open_estimate - staying_open(s)
    return replace(
        s,
        passing_estimate=s.estimate_2 * divide(joined_estimate, open_estimate, 0.0).clip(-1, 1),
        passing_paid=s.paid_2 * divide(_joined_paid(s), open_paid, 0.0).clip(0, 1),
    )


def ratio_terms(s: States, per_year: int) -> Terms:
    """Find the numerator and denominator of every ratio, in every cell.

    Without side flows the first eight ratios are Lovick's formulae, with payments taken from the
    ledger instead of as differences of cumulative paid.

    Args:
        s: The state triangles.
        per_year: The number of periods in a year.

    Returns:
        `[segment, cohort, delay]` twice for each name in RATIOS: the numerators and the denominators. Each
        stands at the cell that its step leaves, and is NaN if unknown.

    Example:
        Claims with estimates of 1000 stay open. They pay 200 and are left with 900, so "open_liab" is
        1100 / 1000. Claims with estimates of 400 settle for 500, so "settle_ratio" is 500 / 400.

        >>> s = States(**{field.name: np.zeros((1, 2, 2)) for field in fields(States)})
        >>> s.estimate_1[0, 0] = [1000, 900]
        >>> s.open_payments[0, 0] = [0, 200]
        >>> s.estimate_2[0, 0] = [400, 0]
        >>> s.settle_payments[0, 0] = [0, 500]
        >>> terms = ratio_terms(s, per_year=1)
        >>> [float(divide(*terms[name])[0, 0, 0]) for name in ("open_liab", "open_paid", "settle_ratio")]
        [1.1, 0.2, 1.25]

    Source:
        Lovick (1998), "Derivation of Link Ratio triangles". The split and side ratios are Runoff's own.
    """
    open_paid = s.paid_1 + s.paid_2
    closed_paid = s.paid_3 + s.paid_4
    closed_estimate = s.estimate_3 + s.estimate_4
    still_closed = closed_estimate - following(s.reopen_released)
    remaining_estimate = s.estimate_4 - s.nil_estimate
    period = (s.periods - 1 - s.age).clip(max=s.periods - 1)
    volume = claim_volume(s, per_year)[:, period]

    # Each mask is 1 where a term is known and NaN elsewhere, and the terms are multiplied by it.
    cell_mask = np.where(np.isnan(s.paid_1), np.nan, 1.0)
    step_mask = cell_mask * following(cell_mask)
    split_mask = np.where(s.age > 0, cell_mask, np.nan)  # the latest diagonal cannot tell state 2 from 1
    next_split_mask = following(split_mask)

    def over(denominator: Floats, mask: Floats = step_mask, **arriving: Floats) -> Terms:
        """Make the terms of ratios with one denominator. Each numerator arrives at the next cell."""
        denominator = _cleaned(denominator * mask)
        return {name: (_cleaned(following(flow) * mask), denominator) for name, flow in arriving.items()}

    terms = over(s.estimate_1, open_liab=s.open_payments + staying_open(s), open_paid=s.open_payments)
    staying_paid = following(open_paid - _joined_paid(s))
    terms |= over(staying_paid, next_split_mask, next_paid=s.paid_2 - s.passing_paid)
    terms |= over(s.estimate_1, cell_mask * next_split_mask, next_est=s.estimate_2 - s.passing_estimate)
    terms |= over(
        s.estimate_2, settle_ratio=s.settle_payments + s.settle_estimate, settle_est=s.settle_estimate
    )
    terms |= over(
        still_closed, closed_liab=s.closed_payments + remaining_estimate, closed_est=remaining_estimate
    )
    terms |= over(
        closed_paid,
        nil_paid=s.nil_payments,
        nil_est=s.nil_estimate,
        reopen_paid=s.reopen_payments,
        reopen_est=s.reopen_estimate,
        reopen_carried=s.reopen_carried,
    )
    terms |= over(closed_estimate, reopen_released=s.reopen_released)
    terms |= over(
        volume,
        late_open_paid=s.late_open_paid,
        late_open_est=s.late_open_estimate,
        late_closed_paid=s.late_closed_paid,
        late_closed_est=s.late_closed_estimate,
    )
    open_estimate = s.estimate_1 + s.estimate_2
    terms["split_paid"] = (_cleaned(s.paid_2 * split_mask), _cleaned(open_paid * split_mask))
    terms["split_est"] = (_cleaned(s.estimate_2 * split_mask), _cleaned(open_estimate * split_mask))
    return terms


def _cleaned(term: Floats) -> Floats:
    """Set rounding errors to nil, in place. Subtraction leaves them, and none may pass for a denominator."""
    np.copyto(term, 0.0, where=(term != 0) & (term < _ROUNDING) & (term > -_ROUNDING))
    return term
