"""The ratios of the transitional-state chain ladder (Lovick, 1998), and of flows that it omits."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from runoff.methods.arrays import Floats, Ints, divide, or_nil

OPEN_RATIOS = ("open_liab", "open_paid", "next_paid", "next_est", "settle_ratio", "settle_est")
CLOSED_RATIOS = ("closed_liab", "closed_est")
SPLIT_RATIOS = ("split_paid", "split_est")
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
Terms = dict[str, tuple[Floats, Floats]]  # by ratio: its numerators and denominators


@dataclass(frozen=True)
class States:
    """`[segment, origin, delay]` in real terms; one origin for each period up to the valuation.

    After the states come the flows that arrived at the cell: payments made, estimates held after.
    """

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
    nil_payments: Floats  # on closed claims that held no estimate
    nil_estimate: Floats
    reopen_payments: Floats
    reopen_estimate: Floats
    reopen_carried: Floats  # paid that reopened claims took out of the closed states
    reopen_released: Floats  # and estimates
    new_open_paid: Floats
    new_open_estimate: Floats
    new_closed_paid: Floats
    new_closed_estimate: Floats
    late_open_paid: Floats  # claims first recorded after their report period
    late_open_estimate: Floats
    late_closed_paid: Floats
    late_closed_estimate: Floats
    passing_paid: Floats  # in state 2 without having been in state 1
    passing_estimate: Floats

    @property
    def periods(self) -> int:
        return self.paid_1.shape[1]

    @cached_property
    def age(self) -> Ints:
        """[origin, delay]: periods before the valuation; negative in the future."""
        steps = np.arange(self.periods)
        return self.periods - 1 - np.add.outer(steps, steps)

    def diagonal(self, cells: Floats) -> Floats:
        """[segment, origin] at the valuation."""
        origin = np.arange(self.periods)
        return or_nil(cells[:, origin, origin[::-1]])

    @property
    def paid_today(self) -> Floats:
        """[segment, origin]. The latest diagonal has no state 2."""
        return self.diagonal(self.paid_1) + self.diagonal(self.paid_3) + self.diagonal(self.paid_4)

    @property
    def estimate_today(self) -> Floats:
        return (
            self.diagonal(self.estimate_1) + self.diagonal(self.estimate_3) + self.diagonal(self.estimate_4)
        )

    def cut(self, periods: int, price_factor: Floats) -> "States":
        """As known `periods` earlier, in the money of then. There, states 1 and 2 are one."""
        keep = self.periods - periods
        age = self.age[:keep, :keep] - periods
        counts = np.where(age >= 0, 1.0, np.nan)
        money = counts / price_factor[:, None, None]
        cut = States(
            **{
                f.name: getattr(self, f.name)[:, :keep, :keep] * (counts if "count" in f.name else money)
                for f in fields(self)
            }
        )
        last = age == 0
        unknown = ("paid_2", "estimate_2", "settling_count", "passing_paid", "passing_estimate")
        return replace(
            cut,
            paid_1=cut.paid_1 + last * cut.paid_2,
            estimate_1=cut.estimate_1 + last * cut.estimate_2,
            **{name: getattr(cut, name) * ~last for name in unknown},
        )


def claim_volume(states: States, per_year: int) -> Floats:
    """[segment, period]: claims recorded per period over the year to then. The late flows' base."""
    period = (states.periods - 1 - states.age).clip(max=states.periods).ravel()
    entered = np.array(
        [
            np.bincount(period, or_nil(cells).ravel(), states.periods + 1)[:-1]
            for cells in states.entered_count
        ]
    )
    totals, seen = (np.cumsum(x, 1) for x in (entered, np.cumsum(entered, 1) > 0))
    totals[:, per_year:] -= totals[:, :-per_year].copy()
    return divide(totals, np.minimum(seen, per_year), 0.0)


def following(cells: Floats) -> Floats:
    """Each cell's successor, one delay on."""
    successors = np.empty(cells.shape)
    successors.ravel()[:-1] = cells.ravel()[1:]
    successors[..., -1] = np.nan
    return successors


def by_age(cells: Floats, age: Ints) -> Floats:
    """From `[segment, origin, delay]` to the totals `[segment, age]` of each diagonal."""
    past = np.flatnonzero(age >= 0)
    past = past[np.argsort(age.flat[past], kind="stable")]
    starts = np.searchsorted(age.flat[past], np.arange(len(age)))
    return np.add.reduceat(or_nil(cells.reshape(len(cells), -1).take(past, 1)), starts, 1)


def staying_open(s: States) -> Floats:
    """Estimates of the claims that were in state 1 a period earlier."""
    joined = s.reopen_estimate + s.new_open_estimate + s.late_open_estimate
    return s.estimate_1 + s.estimate_2 - joined


def with_passing_pro_rata(s: States) -> States:
    """Take claims that joined the open states to be as likely to settle next as the others."""
    held, paid = s.estimate_1 + s.estimate_2, s.paid_1 + s.paid_2
    joined_paid = s.reopen_payments + s.reopen_carried + s.new_open_paid + s.late_open_paid
    return replace(
        s,
        passing_estimate=s.estimate_2 * divide(held - staying_open(s), held, 0.0).clip(-1, 1),
        passing_paid=s.paid_2 * divide(joined_paid, paid, 0.0).clip(0, 1),
    )


def ratio_terms(s: States, per_year: int) -> Terms:
    """Numerator and denominator of each ratio at the cell that its step leaves; NaN if unknown.

    Without side flows the first eight are Lovick's formulae, with payments taken from the
    ledger instead of as differences of cumulative paid.
    """
    open_paid, closed_paid = s.paid_1 + s.paid_2, s.paid_3 + s.paid_4
    joined_paid = s.reopen_payments + s.reopen_carried + s.new_open_paid + s.late_open_paid
    closed_estimate = s.estimate_3 + s.estimate_4
    still_closed = closed_estimate - following(s.reopen_released)
    kept_estimate = s.estimate_4 - s.nil_estimate
    volume = claim_volume(s, per_year)[:, (s.periods - 1 - s.age).clip(max=s.periods - 1)]

    # Each of these is 1 where a cell is known, and NaN elsewhere.
    known = 1 + 0 * s.paid_1
    stepped = known * following(known)
    split = known * np.where(s.age > 0, 1, np.nan)  # the latest diagonal cannot tell state 2 from state 1
    next_split = following(split)

    def over(bottom: Floats, where: Floats = stepped, **arriving: Floats) -> Terms:
        """Ratios with one denominator, of what arrives at the next cell."""
        bottom = _cleaned(bottom * where)
        return {name: (_cleaned(following(top) * where), bottom) for name, top in arriving.items()}

    return {
        **over(s.estimate_1, open_liab=s.open_payments + staying_open(s), open_paid=s.open_payments),
        **over(following(open_paid - joined_paid), next_split, next_paid=s.paid_2 - s.passing_paid),
        **over(s.estimate_1, known * next_split, next_est=s.estimate_2 - s.passing_estimate),
        **over(
            s.estimate_2, settle_ratio=s.settle_payments + s.settle_estimate, settle_est=s.settle_estimate
        ),
        **over(still_closed, closed_liab=s.closed_payments + kept_estimate, closed_est=kept_estimate),
        **over(
            closed_paid,
            nil_paid=s.nil_payments,
            nil_est=s.nil_estimate,
            reopen_paid=s.reopen_payments,
            reopen_est=s.reopen_estimate,
            reopen_carried=s.reopen_carried,
        ),
        **over(closed_estimate, reopen_released=s.reopen_released),
        **over(
            volume,
            late_open_paid=s.late_open_paid,
            late_open_est=s.late_open_estimate,
            late_closed_paid=s.late_closed_paid,
            late_closed_est=s.late_closed_estimate,
        ),
        "split_paid": (_cleaned(s.paid_2 * split), _cleaned(open_paid * split)),
        "split_est": (_cleaned(s.estimate_2 * split), _cleaned((s.estimate_1 + s.estimate_2) * split)),
    }


def _cleaned(term: Floats) -> Floats:
    """Subtracting amounts leaves dust, which must not pass for a denominator."""
    np.copyto(term, 0.0, where=(term != 0) & (term < 1e-5) & (term > -1e-5))
    return term
