"""One segment's claims that have been seen to pay regularly, year by year."""

import numpy as np

from runoff.methods import lifetime
from runoff.methods.arrays import Flags, divide
from runoff.methods.lifetime import Pace
from runoff.valuation.book import Claims, Moves, summed
from runoff.valuation.events.log import Event

_STOPPED = 0.5  # of its first regular year's payments: a claim that pays less has stopped
_LITTLE = 0.25
_SOONEST = 10  # months of payments that can show a claim to be regular


class RegularPayers:
    """Arrays are `[claim]` or `[claim, whole years ago]`, in today's money."""

    def __init__(self, claims: Claims, moves: Moves, migrations: list[Event]) -> None:
        cohorts, latest = claims.cohorts, moves.latest()
        own, years_ago = np.searchsorted(latest.claim, moves.claim), (cohorts.valuation - moves.period) // 12
        price = cohorts.price_factor[moves.segment, moves.cohort, moves.delay]
        shape = len(latest.claim), len(cohorts.origins) // cohorts.per_year + 2
        self.latest, ago, each = latest, np.arange(shape[1]), np.arange(shape[0])
        self.regular = summed((own, years_ago), moves.payment * price * (moves.flow == "open"), shape)
        self.paid = summed((own, years_ago), moves.payment * price * (moves.flow != "late"), shape)
        self.revised = summed((own, years_ago), (moves.estimate_after - moves.estimate_before) * price, shape)
        self.reported_ago = (cohorts.valuation - cohorts.origins[latest.cohort]) // 12
        self.seen_ago = ((cohorts.valuation - claims.listed.regular_from[latest.claim]) // 12).astype(int)

        # A claim ends when it closes, or in the middle of the year in which it stops paying.
        closed_ago, self.released = np.zeros((2, shape[0]))
        closing = (moves.flow == "settle") & ~latest.is_open[own]  # the last of each claim's is the one kept
        closed_ago[own[closing]] = (cohorts.valuation - moves.period[closing] + cohorts.grain / 2) / 12
        self.released[own[closing]] = moves.estimate_before[closing]
        is_short = self.regular < _STOPPED * self.regular[each, self.seen_ago, None]
        is_short &= (ago < self.seen_ago[:, None]) & (ago >= closed_ago[:, None])
        self.has_stopped = is_short.any(1)
        ended_ago = np.where(self.has_stopped, (is_short * ago).max(1) + 0.5, closed_ago)
        self.is_paying = latest.is_open & ~self.has_stopped
        self.years_open = self.seen_ago - ended_ago

        # One that a migration closed has not ended, and those first seen a year later are not new.
        self.handed_over, self.took_over = np.zeros((2, shape[0]), bool)
        for event in migrations:
            was_closed = (moves.period >= event.first) & (moves.period <= event.last)
            self.handed_over[own[closing & was_closed]] = True
            months_after = claims.listed.regular_from[latest.claim] - event.last
            self.took_over |= (months_after >= _SOONEST) & (months_after < _SOONEST + 12)
        self.has_ended = self.has_stopped | ~(latest.is_open | self.handed_over)

        # They count as for life once they have gone on for long enough to seldom end.
        pace = lifetime.pace(self.years_open, self.has_ended)
        self.seldom_end, wait = pace is not None, pace.wait if pace else 0
        self.for_life: Flags = np.where(self.is_paying, self.years_open >= wait, self.years_open > wait)
        self.pace = pace or Pace(
            0, float((self.for_life & self.has_ended).sum()), self.years_open.clip(0).sum()
        )
        self.is_paying &= self.for_life
        self.since = self.for_life[:, None] & (ago < (self.seen_ago - wait)[:, None])
        self.whole_years = self.since & (ago >= ended_ago[:, None])

    @property
    def yearly(self) -> float:
        return float(self.regular[self.is_paying, 0].sum())

    @property
    def case_reserves(self) -> float:
        return float(self.latest.estimate_after[self.is_paying].sum())

    @property
    def closure_rate(self) -> float:
        return self.pace.closure_rate(float(divide(self.case_reserves, self.yearly, 0.0)))

    @property
    def escalation(self) -> float:
        """The mean change in a claim's payments, from one whole year to the next."""
        compared = self.whole_years[:, :-1]
        # The year in which a claim was first seen to be regular may have been short of a payment or two.
        sure = compared & (np.arange(compared.shape[1]) < self.seen_ago[:, None] - 1)
        compared = sure if sure.sum() >= lifetime.LEAST_CLAIMS else compared
        return lifetime.observed_escalation(divide(self.regular[:, :-1], self.regular[:, 1:], 1.0), compared)

    @property
    def lump_sums(self) -> float:
        """All that they have paid, over their regular payments. Some are bought out."""
        return max(float(divide(self.paid[self.since].sum(), self.regular[self.since].sum(), 1.0)), 1)

    @property
    def are_for_life(self) -> bool:
        """They seldom end, keep up their payments, and are not instalments for a term that the handlers know.

        Such a claim's estimate is paid down and never topped up, and has little left when it closes.
        """
        topped_up = (self.paid + self.revised)[self.whole_years].sum()
        closed = self.for_life & self.has_ended & ~self.latest.is_open
        is_paid_down = topped_up < _LITTLE * self.paid[self.whole_years].sum()
        held = divide(self.case_reserves, self.is_paying.sum(), 0.0)
        are_instalments = is_paid_down and self.released[closed].sum() <= _LITTLE * held * closed.sum()
        keep_paying = bool(self.is_paying.any()) and self.escalation > lifetime.ESCALATION_LIMITS[0]
        return self.seldom_end and keep_paying and not are_instalments
