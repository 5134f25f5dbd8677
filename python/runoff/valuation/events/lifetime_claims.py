"""Which of the regular payers are for life, and what they and those yet to be awarded will pay."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import lifetime
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.methods.lifetime import Pace
from runoff.valuation.book import Claims, Context, Moves, summed
from runoff.valuation.events.log import Event, EventLog

_LITTLE = 0.25
_STATED_ERROR = 0.15  # of the closure rate, for a term that the actuary states


class Payers:
    """One segment's regular payers. Arrays are `[claim]` or `[claim, whole years ago]`, in today's money."""

    def __init__(self, claims: Claims, moves: Moves) -> None:
        cohorts, latest = claims.cohorts, moves.latest()
        self.claims, self.latest = latest.claim, latest
        own, ago = np.searchsorted(latest.claim, moves.claim), (cohorts.valuation - moves.period) // 12
        price = cohorts.price_factor[moves.segment, moves.cohort, moves.delay]
        shape = len(latest.claim), len(cohorts.origins) // cohorts.per_year + 2
        self.ago = np.arange(shape[1])
        self.regular = summed((own, ago), moves.payment * price * (moves.flow == "open"), shape)
        self.paid = summed((own, ago), moves.payment * price * (moves.flow != "late"), shape)
        self.revised = summed((own, ago), (moves.estimate_after - moves.estimate_before) * price, shape)

        closed, self.released = np.zeros((2, shape[0]))
        closing = moves.flow == "settle"  # the last of each claim's is the one that stays
        closed[own[closing]], self.released[own[closing]] = (
            moves.period[closing],
            moves.estimate_before[closing],
        )
        regular_from = claims.listed.regular_from[latest.claim]
        self.years_open = (np.where(latest.is_open, cohorts.valuation, closed) - regular_from) / 12
        self.years_open[~latest.is_open & (self.years_open <= 0)] = -1
        self.seen_ago = ((cohorts.valuation - regular_from) // 12).astype(int)
        self.whole_years = (
            self.ago >= np.where(latest.is_open, 0, (cohorts.valuation - closed) // 12 + 1)[:, None]
        )
        self.reported_ago = (cohorts.valuation - cohorts.origins[latest.cohort]) // 12

    def for_life(self, wait: int) -> Flags:
        found: Flags = (self.years_open > wait) | (self.latest.is_open & (self.years_open == wait))
        return found

    def since(self, wait: int) -> Flags:
        """`[claim, years ago]`: the years after it came to count as for life."""
        found: Flags = self.for_life(wait)[:, None] & (self.ago < (self.seen_ago - wait)[:, None])
        return found

    def escalation(self, wait: int) -> float:
        """Of the same claims' payments, from one whole year to the next."""
        compared = (self.since(wait) & self.whole_years)[:, :-1]
        later, earlier = self.regular[:, :-1], self.regular[:, 1:]
        # The year in which a claim was first seen to be regular may have been short of a payment or two.
        sure = compared & (self.ago[:-1] < (self.seen_ago - 1)[:, None])
        compared = sure if sure.sum() >= lifetime.LEAST_CLAIMS else compared
        return float(divide(later[compared].sum(), earlier[compared].sum(), 1.0)) - 1

    def have_fixed_terms(self, wait: int) -> bool:
        """Their estimates are paid down and not topped up, and any that closed had little left."""
        since, is_open = self.since(wait) & self.whole_years, self.for_life(wait) & self.latest.is_open
        topped_up, closed = (self.paid + self.revised)[since].sum(), self.for_life(wait) & ~is_open
        held = divide(self.latest.estimate_after[is_open].sum(), is_open.sum(), 0.0)
        return bool(
            topped_up < _LITTLE * self.paid[since].sum()
            and self.released[closed].sum() <= _LITTLE * held * closed.sum()
        )


@dataclass(frozen=True)
class Annuities:
    """In today's money."""

    known: Floats  # [segment, cohort, period]: payments on the claims that are for life today
    to_come: Floats  # likewise, on reported claims that will be, beyond the estimates that they now hold
    per_claim: Floats  # [segment]: what that adds to a claim that is not yet reported
    reserve: Floats  # [listed claim]
    yearly: Floats  # [listed claim]: paid in the last year
    process_variance: Floats  # [segment, cohort]
    error: Floats  # [segment]: from the closure rate and the escalation, as a share of the reserve


class LifetimeClaims:
    def __init__(self, claims: Claims, context: Context, log: EventLog) -> None:
        self.claims, cohorts, listed = claims, claims.cohorts, claims.listed
        self.payers: dict[int, Payers] = {}
        self.is_lifetime = np.zeros(len(listed.ids), bool)  # [listed claim]
        self.paces: dict[int, Pace] = {}
        self.events: list[Event] = []
        if context.settings.state_projection == "plain":
            return
        regular = (listed.regular_from <= cohorts.valuation) & cohorts.has_estimates[listed.segment]
        regular &= ~claims.excluded(context) & ~claims.in_catastrophes(context)
        least = 1 if any(row["kind"] == "lifetime_claims" for row in log.rows) else lifetime.LEAST_CLAIMS
        is_regular, found = np.append(regular, False)[claims.moves.claim], []
        for i in np.flatnonzero(np.bincount(listed.segment[regular]) >= least).tolist():
            payers = self.payers[i] = Payers(claims, claims.moves[is_regular & (claims.moves.segment == i)])
            pace = lifetime.pace(payers.years_open, ~payers.latest.is_open)
            self.paces[i] = pace or Pace(
                0, float((payers.for_life(0) & ~payers.latest.is_open).sum()), payers.years_open.clip(0).sum()
            )
            if pace and payers.escalation(pace.wait) > lifetime.ESCALATION_LIMITS[0]:
                if not payers.have_fixed_terms(pace.wait):
                    status = "found" if pace.is_beyond_chance else "undecided"
                    found.append(Event("lifetime_claims", i, cohorts.valuation, cohorts.valuation, status))
        self.events = [event for event in log.rule("lifetime_claims", found) if event.segment in self.payers]
        for event in self.events:
            payers = self.payers[event.segment]
            self.is_lifetime[payers.claims] = payers.for_life(self.paces[event.segment].wait)
        for event in (
            own for own in log.events if own.kind == "lifetime_claims" and own.segment in self.payers
        ):
            payers, pace = self.payers[event.segment], self.paces[event.segment]
            is_open = payers.for_life(pace.wait) & payers.latest.is_open
            event.facts.update(claims=is_open.sum(), closures=pace.closures, years=pace.years)
            event.facts.update(
                yearly=payers.regular[is_open, 0].sum(), amount=payers.latest.estimate_after[is_open].sum()
            )

    def annuities(self, count: Floats, inflation: Floats, cap: float | None) -> Annuities:
        """`count[segment, cohort]` is of all claims, and `inflation[segment]` is what will be added later."""
        cohorts = self.claims.cohorts
        shape = (*count.shape, lifetime.LONGEST_YEARS * cohorts.per_year)
        by_segment, by_claim = np.zeros((2, len(count))), np.zeros((2, len(self.is_lifetime)))
        found = Annuities(
            np.zeros(shape), np.zeros(shape), by_segment[0], *by_claim, 0 * count, by_segment[1]
        )
        for event in self.events:
            self._value(event, found, count[event.segment], float(inflation[event.segment]), cap)
        return found

    def _value(
        self, event: Event, into: Annuities, count: Floats, inflation: float, cap: float | None
    ) -> None:
        i, per_year = event.segment, self.claims.cohorts.per_year
        payers, pace = self.payers[i], self.paces[i]
        is_open = payers.for_life(pace.wait) & payers.latest.is_open
        yearly, cohort = payers.regular[is_open, 0].clip(0), payers.latest.cohort[is_open]

        # 1. The pace: as stated, or as observed.
        term, rise = event.stated("term"), event.stated("escalation")
        years_held = float(divide(event.facts["amount"], yearly.sum(), 0.0))
        rate = lifetime.closure_rate_for(term) if term else pace.closure_rate(years_held)
        escalation = float(np.clip(payers.escalation(pace.wait), *lifetime.ESCALATION_LIMITS))
        escalation = escalation if rise is None else (1 + rise) / (1 + inflation) - 1
        event.facts.update(term=lifetime.term(rate), escalation=(1 + escalation) * (1 + inflation) - 1)

        # 2. Each claim's payments, with the lump sums of those that are bought out, until it reaches the cap.
        since = payers.since(pace.wait)
        lump_sums = max(float(divide(payers.paid[since].sum(), payers.regular[since].sum(), 1.0)), 1)
        instalments = lifetime.instalments(escalation, per_year) * (1 if term else lump_sums)
        each = instalments * lifetime.surviving(rate, per_year)
        room = divide((cap or np.inf) - payers.latest.paid_after[is_open], yearly, np.inf)
        periods = np.searchsorted(np.cumsum(instalments), room)
        stopping = summed((cohort, periods), yearly, (len(count), len(each) + 1))
        paying = np.cumsum(stopping[:, ::-1], 1)[:, ::-1][:, 1:]
        into.known[i] = paying * each
        reserve = yearly * np.append(0, np.cumsum(each))[periods]
        into.reserve[payers.claims[is_open]], into.yearly[payers.claims[is_open]] = reserve, yearly

        # 3. Claims that will come to be for life.
        typical = each * divide(paying.sum(0), yearly.sum(), 1.0)
        into.to_come[i], into.per_claim[i] = self._awards(i, count, typical, escalation)

        spread = lifetime.relative_variance(rate, escalation)
        size = float(divide((reserve**2).sum(), reserve.sum(), 0.0))
        into.process_variance[i] = spread * summed((cohort,), reserve**2, count.shape)
        into.process_variance[i] += (1 + spread) * size * into.to_come[i].sum(-1)
        faster = instalments * lifetime.surviving(
            rate * np.exp(_STATED_ERROR if term else pace.error), per_year
        )
        into.error[i] = np.log(each.sum() / faster.sum())

    def _awards(self, i: int, count: Floats, each: Floats, escalation: float) -> tuple[Floats, float]:
        """`[cohort, period]` for reported claims, and the cost for each unreported one.

        `each[period]` is what is paid for each unit of a year's payments.
        """
        cohorts, payers, wait = self.claims.cohorts, self.payers[i], self.paces[i].wait
        years: Ints = cohorts.delay // cohorts.per_year
        # Of claims reported before the first valuation, only those then open are known.
        is_whole = cohorts.origins + cohorts.grain > cohorts.first_period[i]
        own = np.flatnonzero(payers.for_life(wait) & is_whole[payers.latest.cohort])
        ago = payers.seen_ago[own] - wait
        yearly = payers.regular[own, ago] * (1 + escalation) ** ago
        awarded = summed((payers.reported_ago[own] - ago,), yearly, (years[0] + 1,))
        seen, every = (np.bincount(years, claims) for claims in (count * is_whole, count))
        to_come = lifetime.award_rates(awarded, seen)

        # An award adds what it pays before then and after, less the estimate that its claim holds today.
        paid, held = (np.cumsum(x[own, ::-1], 1)[:, ::-1] for x in (payers.paid, payers.revised))
        cash, each_year = np.zeros((len(every), len(each))), np.arange(len(own))
        for ahead in range(1, len(every)):
            then = (ago + ahead).clip(max=paid.shape[1] - 1)
            was_reported = payers.reported_ago[own] >= ago + ahead
            gain = (paid[each_year, ago] - paid[each_year, then] - held[each_year, then]) * (
                1 + escalation
            ) ** ago
            before = float(divide(gain[was_reported].sum(), yearly[was_reported].sum(), 0.0))
            worth = max(1 + before / each.sum(), 0) * (1 + escalation) ** ahead
            start = min(ahead * cohorts.per_year, len(each))
            timing = np.append(np.zeros(start), each[: len(each) - start])
            cash[:-ahead] += to_come[ahead:, None] * worth * timing * divide(each.sum(), timing.sum(), 0.0)
        return count[:, None] * cash[years], float(to_come.sum() * each.sum())
