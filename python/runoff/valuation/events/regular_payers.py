"""One segment's claims that have been seen to pay regularly, year by year."""

import numpy as np

from runoff.methods import lifetime
from runoff.methods.arrays import Flags, divide
from runoff.methods.lifetime import Pace
from runoff.valuation.book import Claims, Moves, summed
from runoff.valuation.events.log import Event

_STOPPED_SHARE = 0.5  # A claim has stopped if a year's payments are below this share of its first year's.
_SMALL_SHARE = 0.25  # Top-ups or released estimates below this share are a sign of instalments.
_MONTHS_TO_SEEM_REGULAR = 10  # No claim can be seen to be regular from fewer months of payments.


class RegularPayers:
    """Arrays are `[claim]` or `[claim, whole years ago]`, and amounts are in today's money."""

    def __init__(self, claims: Claims, moves: Moves, migrations: list[Event]) -> None:
        cohorts = claims.cohorts
        latest = self.latest = moves.latest()
        claim_count = len(latest.claim)
        year_count = len(cohorts.origins) // cohorts.per_year + 2
        years_ago = np.arange(year_count)
        claim_of_move = np.searchsorted(latest.claim, moves.claim)
        regular_from = claims.listed.regular_from[latest.claim]

        # Each claim's movements are added up by year.
        cells = claim_of_move, (cohorts.valuation - moves.period) // 12
        shape = claim_count, year_count
        price = cohorts.price_factor[moves.segment, moves.cohort, moves.delay]
        self.regular_payments = summed(cells, moves.payment * price * (moves.flow == "open"), shape)
        self.all_payments = summed(cells, moves.payment * price * (moves.flow != "late"), shape)
        self.estimate_changes = summed(cells, (moves.estimate_after - moves.estimate_before) * price, shape)
        self.years_since_report = (cohorts.valuation - cohorts.origins[latest.cohort]) // 12
        self.years_since_regular = ((cohorts.valuation - regular_from) // 12).astype(int)

        # A claim ends when it closes. If it has closed more than once, its last closure is written last.
        is_closure = (moves.flow == "settle") & ~latest.is_open[claim_of_move]
        closed_claims = claim_of_move[is_closure]
        months_since_closure = cohorts.valuation - moves.period[is_closure] + cohorts.grain / 2
        years_since_closure = np.zeros(claim_count)
        years_since_closure[closed_claims] = months_since_closure / 12
        self.released_estimate = np.zeros(claim_count)
        self.released_estimate[closed_claims] = moves.estimate_before[is_closure]

        # A claim also ends in the middle of the year in which it stops paying.
        first_year_payments = self.regular_payments[np.arange(claim_count), self.years_since_regular, None]
        is_short_year = self.regular_payments < _STOPPED_SHARE * first_year_payments
        is_short_year &= years_ago < self.years_since_regular[:, None]
        is_short_year &= years_ago >= years_since_closure[:, None]
        self.has_stopped = is_short_year.any(1)
        years_since_stopping = (is_short_year * years_ago).max(1) + 0.5
        years_since_end = np.where(self.has_stopped, years_since_stopping, years_since_closure)
        self.is_paying = latest.is_open & ~self.has_stopped
        self.years_open = self.years_since_regular - years_since_end

        # A claim that a migration closed has not ended. A claim that turns regular a year later is not new.
        self.closed_by_migration = np.zeros(claim_count, bool)
        self.opened_by_migration = np.zeros(claim_count, bool)
        for event in migrations:
            in_migration = (moves.period >= event.first_month) & (moves.period <= event.last_month)
            self.closed_by_migration[claim_of_move[is_closure & in_migration]] = True
            months_after_soonest = regular_from - event.last_month - _MONTHS_TO_SEEM_REGULAR
            self.opened_by_migration |= (months_after_soonest >= 0) & (months_after_soonest < 12)
        self.has_ended = self.has_stopped | ~(latest.is_open | self.closed_by_migration)

        # Claims count as lifetime claims once they have paid for so long that they seldom end.
        pace = lifetime.pace(self.years_open, self.has_ended)
        self.seldom_end = pace is not None
        wait = pace.wait if pace else 0
        self.is_for_life: Flags = np.where(self.is_paying, self.years_open >= wait, self.years_open > wait)
        if pace is None:
            closures = float((self.is_for_life & self.has_ended).sum())
            pace = Pace(0, closures, self.years_open.clip(0).sum())
        self.pace = pace
        self.is_paying &= self.is_for_life
        is_after_wait = years_ago < (self.years_since_regular - wait)[:, None]
        self.is_lifetime_year = self.is_for_life[:, None] & is_after_wait
        self.is_whole_year = self.is_lifetime_year & (years_ago >= years_since_end[:, None])

    @property
    def yearly_payments(self) -> float:
        """The last year's regular payments on the claims that are still paying."""
        return float(self.regular_payments[self.is_paying, 0].sum())

    @property
    def case_reserves(self) -> float:
        return float(self.latest.estimate_after[self.is_paying].sum())

    @property
    def closure_rate(self) -> float:
        return self.pace.closure_rate(float(divide(self.case_reserves, self.yearly_payments, 0.0)))

    @property
    def escalation(self) -> float:
        """The mean change in a claim's payments, from one whole year to the next."""
        compared = self.is_whole_year[:, :-1]
        # The year in which a claim was first seen to be regular may have been short of a payment or two.
        without_first_year = compared & (np.arange(compared.shape[1]) < self.years_since_regular[:, None] - 1)
        if without_first_year.sum() >= lifetime.LEAST_CLAIMS:
            compared = without_first_year
        changes = divide(self.regular_payments[:, :-1], self.regular_payments[:, 1:], 1.0)
        return lifetime.observed_escalation(changes, compared)

    @property
    def lump_sum_factor(self) -> float:
        """All payments over regular payments. It exceeds 1 where some claims are bought out."""
        all_payments = self.all_payments[self.is_lifetime_year].sum()
        regular_payments = self.regular_payments[self.is_lifetime_year].sum()
        return max(float(divide(all_payments, regular_payments, 1.0)), 1)

    @property
    def are_for_life(self) -> bool:
        """Whether the claims seldom end, keep up their payments, and are not instalments for a known term.

        A claim that pays instalments has an estimate that is paid down and never topped up, and little of
        the estimate is left when the claim closes.
        """
        top_ups = (self.all_payments + self.estimate_changes)[self.is_whole_year].sum()
        are_paid_down = top_ups < _SMALL_SHARE * self.all_payments[self.is_whole_year].sum()
        is_closed = self.is_for_life & self.has_ended & ~self.latest.is_open
        average_estimate = divide(self.case_reserves, self.is_paying.sum(), 0.0)
        released = self.released_estimate[is_closed].sum()
        are_instalments = are_paid_down and released <= _SMALL_SHARE * average_estimate * is_closed.sum()
        keep_paying = bool(self.is_paying.any()) and self.escalation > lifetime.ESCALATION_LIMITS[0]
        return self.seldom_end and keep_paying and not are_instalments
