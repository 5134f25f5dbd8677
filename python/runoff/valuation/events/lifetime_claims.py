"""Which of the regular payers are for life, and what they and those yet to be awarded will pay."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import lifetime
from runoff.methods.arrays import Floats, Ints, divide, from_the_end
from runoff.valuation.book import Claims, Context, summed
from runoff.valuation.events.log import Event, EventLog
from runoff.valuation.events.regular_payers import RegularPayers

_STATED_ERROR = 0.15  # of the closure rate, for a term that the actuary states


@dataclass(frozen=True)
class Annuities:
    """In today's money."""

    known: Floats  # [segment, cohort, period]: payments on the claims that are for life today
    to_come: Floats  # likewise, on reported claims that will be, beyond the estimates that they now hold
    process_variance: Floats  # [segment, cohort]
    # For each segment:
    per_claim: Floats  # what awards to come add to a claim that is not yet reported
    error: Floats  # from the closure rate and the escalation, as a share of the reserve
    term: Floats
    escalation: Floats  # in the money of the day
    # For each listed claim:
    reserve: Floats
    yearly: Floats  # paid in the last year


class LifetimeClaims:
    def __init__(self, claims: Claims, context: Context, log: EventLog, migrations: list[Event]) -> None:
        self.cohorts, self.payers = claims.cohorts, _regular_payers(claims, context, migrations)
        now = claims.cohorts.valuation
        found = [
            Event("lifetime_claims", i, now, now, "found" if payers.pace.is_beyond_chance else "undecided")
            for i, payers in self.payers.items()
            if payers.are_for_life
        ]
        for event in migrations:
            if (payers := self.payers.get(event.segment)) and not payers.is_paying.any():
                event.facts["regular"] = payers.handed_over.sum()
        ruled = log.rule("lifetime_claims", found, possible=lambda event: event.segment in self.payers)
        self.events = [event for event in ruled if event.stands]
        self.is_lifetime = np.zeros(len(claims.listed.ids), bool)  # [listed claim]
        self.in_doubt = np.zeros(len(claims.cohorts.segments))  # what undecided ones would add
        for event in ruled:
            payers = self.payers[event.segment]
            event.facts.update(
                claims=payers.is_paying.sum(), yearly=payers.yearly, amount=payers.case_reserves
            )
            event.facts.update(closures=payers.pace.closures, years=payers.pace.years)
            if event.stands:  # one that has stopped paying, and is still open, goes back to the ratios
                self.is_lifetime[payers.latest.claim] = payers.for_life & (
                    payers.is_paying | ~payers.latest.is_open
                )
            elif event.status == "undecided":
                value = payers.yearly * lifetime.value(payers.closure_rate, _observed_escalation(payers))
                self.in_doubt[event.segment] = max(value - payers.case_reserves, 0)

    def annuities(self, count: Floats, inflation: Floats, cap: float | None) -> Annuities:
        """`count[segment, cohort]` is of all claims, and `inflation[segment]` is what will be added later."""
        cohorts = self.cohorts
        shape = (*count.shape, lifetime.LONGEST_YEARS * cohorts.per_year)
        each_segment = {name: np.zeros(len(count)) for name in ("per_claim", "error", "term", "escalation")}
        each_claim = {name: np.zeros(len(self.is_lifetime)) for name in ("reserve", "yearly")}
        found = Annuities(
            np.zeros(shape), np.zeros(shape), np.zeros(count.shape), **each_segment, **each_claim
        )
        for event in self.events:
            self._value(event, found, count[event.segment], float(inflation[event.segment]), cap)
        return found

    def _value(
        self, event: Event, into: Annuities, count: Floats, inflation: float, cap: float | None
    ) -> None:
        i, per_year, payers = event.segment, self.cohorts.per_year, self.payers[event.segment]
        claims, yearly = payers.latest[payers.is_paying], payers.regular[payers.is_paying, 0]

        # 1. The pace: as stated, or as observed.
        term, rise = event.stated("term"), event.stated("escalation")
        rate = lifetime.closure_rate_for(term) if term else payers.closure_rate
        escalation = _observed_escalation(payers) if rise is None else (1 + rise) / (1 + inflation) - 1
        into.term[i], into.escalation[i] = lifetime.term(rate), (1 + escalation) * (1 + inflation) - 1

        # 2. Each claim's payments, until it reaches the cap.
        instalments = lifetime.instalments(escalation, per_year) * payers.lump_sums
        each = instalments * lifetime.surviving(rate, per_year)
        periods = np.searchsorted(np.cumsum(instalments), ((cap or np.inf) - claims.paid_after) / yearly)
        paying = from_the_end(summed((claims.cohort, periods), yearly, (len(count), len(each) + 1)))[:, 1:]
        into.known[i], reserve = paying * each, yearly * np.append(0, np.cumsum(each))[periods]
        into.reserve[claims.claim], into.yearly[claims.claim] = reserve, yearly

        # 3. Claims that will come to be for life.
        typical = each * divide(paying.sum(0), yearly.sum(), 1.0)
        into.to_come[i], into.per_claim[i] = self._awards(i, count, typical, escalation)

        # 4. Their risk.
        spread, size = (
            lifetime.relative_variance(rate, escalation),
            divide((reserve**2).sum(), reserve.sum(), 0.0),
        )
        into.process_variance[i] = spread * summed((claims.cohort,), reserve**2, count.shape)
        into.process_variance[i] += (1 + spread) * size * into.to_come[i].sum(-1)
        into.error[i] = lifetime.value_error(rate, escalation, _STATED_ERROR if term else payers.pace.error)

    def _awards(self, i: int, count: Floats, each: Floats, escalation: float) -> tuple[Floats, float]:
        """`[cohort, period]` for reported claims, and the cost for each unreported one.

        `each[period]` is what is paid for each unit of a year's payments.
        """
        cohorts, payers = self.cohorts, self.payers[i]
        years: Ints = cohorts.delay // cohorts.per_year
        # Of claims reported before the first valuation, only those then open are known.
        is_whole = cohorts.origins + cohorts.grain > cohorts.first_period[i]
        own = np.flatnonzero(payers.for_life & is_whole[payers.latest.cohort] & ~payers.took_over)
        ago = payers.seen_ago[own] - payers.pace.wait
        yearly = payers.regular[own, ago] * (1 + escalation) ** ago
        awarded = summed((payers.reported_ago[own] - ago,), yearly, (years[0] + 1,))
        seen, every = (summed((years,), claims, awarded.shape) for claims in (count * is_whole, count))
        to_come = lifetime.award_rates(awarded, seen)

        # An award adds what it pays before then and after, less the estimate that its claim holds today.
        paid, held = (from_the_end(x[own]) for x in (payers.paid, payers.revised))
        cash, each_year = np.zeros((len(every), len(each))), np.arange(len(own))
        for ahead in range(1, len(every)):
            then = (ago + ahead).clip(max=paid.shape[1] - 1)
            was_reported = payers.reported_ago[own] >= ago + ahead
            gain = (paid[each_year, ago] - paid[each_year, then] - held[each_year, then]) * (
                1 + escalation
            ) ** ago
            before = float(divide(gain[was_reported].sum(), yearly[was_reported].sum(), 0.0))
            worth = max(1 + float(divide(before, each.sum(), 0.0)), 0) * (1 + escalation) ** ahead
            start = min(ahead * cohorts.per_year, len(each))
            timing = np.append(np.zeros(start), each[: len(each) - start])
            cash[:-ahead] += to_come[ahead:, None] * worth * timing * divide(each.sum(), timing.sum(), 0.0)
        return count[:, None] * cash[years], float(to_come.sum() * each.sum())


def _regular_payers(claims: Claims, context: Context, migrations: list[Event]) -> dict[int, RegularPayers]:
    """By segment, where there are enough to learn from or the actuary has spoken of them."""
    cohorts, listed, moves = claims.cohorts, claims.listed, claims.moves
    regular = (listed.regular_from <= cohorts.valuation) & cohorts.has_estimates[listed.segment]
    if context.settings.state_projection == "plain" or not regular.any():
        return {}
    regular &= ~claims.excluded(context) & ~claims.in_catastrophes(context)
    is_ruled = any(row["kind"] == "lifetime_claims" for row in context.assumptions.event_decisions)
    segments = np.flatnonzero(
        np.bincount(listed.segment[regular]) >= (1 if is_ruled else lifetime.LEAST_CLAIMS)
    )
    is_regular = np.append(regular, False)[moves.claim]  # the last is for moves in cells
    return {
        i: RegularPayers(
            claims, moves[is_regular & (moves.segment == i)], [own for own in migrations if own.segment == i]
        )
        for i in segments.tolist()
    }


def _observed_escalation(payers: RegularPayers) -> float:
    return float(np.clip(payers.escalation, *lifetime.ESCALATION_LIMITS))
