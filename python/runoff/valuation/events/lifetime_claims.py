"""Which regular payers are lifetime claims, and what those claims and future awards will pay."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import lifetime
from runoff.methods.arrays import Floats, Ints, divide, from_the_end
from runoff.valuation.book import Claims, Context, summed
from runoff.valuation.events.log import Event, EventLog
from runoff.valuation.events.regular_payers import RegularPayers

_STATED_TERM_ERROR = 0.15  # the relative error in the closure rate, where the actuary states the term


@dataclass(frozen=True)
class Annuities:
    """The value of lifetime claims, in today's money. A claim is awarded when it becomes a lifetime claim."""

    known_payments: Floats  # [segment, cohort, period]: on the claims that are lifetime claims today
    future_awards: Floats  # [segment, cohort, period]: on other reported claims, beyond their estimates
    process_variance: Floats  # [segment, cohort]
    # These are by segment.
    cost_per_unreported_claim: Floats  # what future awards add to a claim that is not yet reported
    error: Floats  # the error from the closure rate and the escalation, as a share of the reserve
    term: Floats
    escalation: Floats  # in the money of the day
    # These are by listed claim.
    reserve: Floats
    yearly_payment: Floats  # the amount paid in the last year


class LifetimeClaims:
    def __init__(self, claims: Claims, context: Context, log: EventLog, migrations: list[Event]) -> None:
        self.cohorts = claims.cohorts
        self.payers = _regular_payers(claims, context, migrations)
        valuation = claims.cohorts.valuation
        detected = []
        for i, payers in self.payers.items():
            if payers.are_for_life:
                status = "found" if payers.pace.is_beyond_chance else "undecided"
                detected.append(Event("lifetime_claims", i, valuation, valuation, status))

        # A migration's description warns of the regular payers that it has hidden.
        for migration in migrations:
            migrated_payers = self.payers.get(migration.segment)
            if migrated_payers and not migrated_payers.is_paying.any():
                migration.facts["regular_payers"] = migrated_payers.closed_by_migration.sum()

        events = log.apply_decisions("lifetime_claims", detected, lambda event: event.segment in self.payers)
        self.events = [event for event in events if event.is_accepted]
        self.is_lifetime = np.zeros(len(claims.listed.ids), bool)  # [listed claim]
        # [segment]: what undecided lifetime claims would add to the reserve.
        self.undecided_event_reserve = np.zeros(len(claims.cohorts.segments))
        for event in events:
            payers = self.payers[event.segment]
            event.facts.update(
                claims=payers.is_paying.sum(),
                yearly=payers.yearly_payments,
                amount=payers.case_reserves,
                closures=payers.pace.closures,
                years=payers.pace.years,
            )
            if event.is_accepted:
                # A claim that has stopped paying, and is still open, is valued by the ratios again.
                is_paying_or_closed = payers.is_paying | ~payers.latest.is_open
                self.is_lifetime[payers.latest.claim] = payers.is_for_life & is_paying_or_closed
            elif event.status == "undecided":
                annuity_factor = lifetime.value(payers.closure_rate, _observed_escalation(payers))
                value = payers.yearly_payments * annuity_factor
                self.undecided_event_reserve[event.segment] = max(value - payers.case_reserves, 0)

    def annuities(self, claim_count: Floats, inflation: Floats, cap: float | None) -> Annuities:
        """Value the accepted lifetime claims.

        `claim_count[segment, cohort]` counts all claims. `inflation[segment]` is the rate that the caller
        will add to these payments.
        """
        segment_count = len(claim_count)
        listed_count = len(self.is_lifetime)
        payments_shape = (*claim_count.shape, lifetime.LONGEST_YEARS * self.cohorts.per_year)
        annuities = Annuities(
            known_payments=np.zeros(payments_shape),
            future_awards=np.zeros(payments_shape),
            process_variance=np.zeros(claim_count.shape),
            cost_per_unreported_claim=np.zeros(segment_count),
            error=np.zeros(segment_count),
            term=np.zeros(segment_count),
            escalation=np.zeros(segment_count),
            reserve=np.zeros(listed_count),
            yearly_payment=np.zeros(listed_count),
        )
        for event in self.events:
            i = event.segment
            self._value_segment(event, annuities, claim_count[i], float(inflation[i]), cap)
        return annuities

    def _value_segment(
        self, event: Event, annuities: Annuities, claim_count: Floats, inflation: float, cap: float | None
    ) -> None:
        """Fill in the entries of `annuities` for the event's segment."""
        i = event.segment
        per_year = self.cohorts.per_year
        payers = self.payers[i]
        claims = payers.latest[payers.is_paying]
        yearly_payment = payers.regular_payments[payers.is_paying, 0]

        # 1. Take the closure rate and the escalation as the actuary states them, or else as observed.
        stated_term = event.stated("term")
        stated_escalation = event.stated("escalation")
        closure_rate = lifetime.closure_rate_for(stated_term) if stated_term else payers.closure_rate
        if stated_escalation is None:
            escalation = _observed_escalation(payers)
        else:
            escalation = (1 + stated_escalation) / (1 + inflation) - 1
        annuities.term[i] = lifetime.term(closure_rate)
        annuities.escalation[i] = (1 + escalation) * (1 + inflation) - 1

        # 2. Project each claim's payments, until the claim reaches the cap.
        instalments = lifetime.instalments(escalation, per_year) * payers.lump_sum_factor
        unit_payments = instalments * lifetime.surviving(closure_rate, per_year)
        left_below_cap = (cap or np.inf) - claims.paid_after
        periods_to_cap = np.searchsorted(np.cumsum(instalments), left_below_cap / yearly_payment)
        shape = len(claim_count), len(unit_payments) + 1
        reaching_cap = summed((claims.cohort, periods_to_cap), yearly_payment, shape)
        yearly_in_payment = from_the_end(reaching_cap)[:, 1:]  # [cohort, period]
        reserve = yearly_payment * np.append(0, np.cumsum(unit_payments))[periods_to_cap]
        annuities.known_payments[i] = yearly_in_payment * unit_payments
        annuities.reserve[claims.claim] = reserve
        annuities.yearly_payment[claims.claim] = yearly_payment

        # 3. Add the claims that will become lifetime claims.
        capped_unit_payments = unit_payments * divide(yearly_in_payment.sum(0), yearly_payment.sum(), 1.0)
        annuities.future_awards[i], annuities.cost_per_unreported_claim[i] = self._future_awards(
            i, claim_count, capped_unit_payments, escalation
        )

        # 4. Measure the risk of both.
        relative_variance = lifetime.relative_variance(closure_rate, escalation)
        weighted_size = divide((reserve**2).sum(), reserve.sum(), 0.0)
        known_variance = relative_variance * summed((claims.cohort,), reserve**2, claim_count.shape)
        award_variance = (1 + relative_variance) * weighted_size * annuities.future_awards[i].sum(-1)
        annuities.process_variance[i] = known_variance + award_variance
        rate_error = _STATED_TERM_ERROR if stated_term else payers.pace.error
        annuities.error[i] = lifetime.value_error(closure_rate, escalation, rate_error)

    def _future_awards(
        self, i: int, claim_count: Floats, unit_payments: Floats, escalation: float
    ) -> tuple[Floats, float]:
        """The payments `[cohort, period]` on reported claims' awards, and the cost per unreported claim.

        `unit_payments[period]` is what is paid for each unit of a year's payments.
        """
        cohorts = self.cohorts
        payers = self.payers[i]
        cohort_age: Ints = cohorts.delay // cohorts.per_year  # in whole years

        # Past awards give a rate of awards at each age. Of the claims that were reported before the first
        # valuation, only the claims then open are known, so those cohorts are left out.
        is_complete = cohorts.origins + cohorts.grain > cohorts.first_period[i]
        is_counted = payers.is_for_life & is_complete[payers.latest.cohort] & ~payers.opened_by_migration
        awards = np.flatnonzero(is_counted)
        years_since_award = payers.years_since_regular[awards] - payers.pace.wait
        years_since_report = payers.years_since_report[awards]
        escalation_to_date = (1 + escalation) ** years_since_award
        yearly_payment = payers.regular_payments[awards, years_since_award] * escalation_to_date
        age_count = cohort_age[0] + 1
        awarded_by_age = summed((years_since_report - years_since_award,), yearly_payment, (age_count,))
        claims_by_age = summed((cohort_age,), claim_count * is_complete, (age_count,))
        award_rates = lifetime.award_rates(awarded_by_age, claims_by_age)

        # An award adds what its claim pays before the award and after, less the estimate held today.
        paid_to_date = from_the_end(payers.all_payments[awards])  # [award, years ago]
        estimate_held = from_the_end(payers.estimate_changes[awards])
        each_award = np.arange(len(awards))
        period_count = len(unit_payments)
        annuity_factor = unit_payments.sum()
        cash_by_age = np.zeros((age_count, period_count))
        for years_ahead in range(1, age_count):
            # Past awards show how claims stood this many years before they were awarded.
            earlier = (years_since_award + years_ahead).clip(max=paid_to_date.shape[1] - 1)
            was_reported = years_since_report >= years_since_award + years_ahead
            paid_between = paid_to_date[each_award, years_since_award] - paid_to_date[each_award, earlier]
            net_cost = (paid_between - estimate_held[each_award, earlier]) * escalation_to_date
            cost_before = float(divide(net_cost[was_reported].sum(), yearly_payment[was_reported].sum(), 0.0))
            cost_factor = max(1 + float(divide(cost_before, annuity_factor, 0.0)), 0)
            cost_factor *= (1 + escalation) ** years_ahead

            start = min(years_ahead * cohorts.per_year, period_count)
            timing = np.append(np.zeros(start), unit_payments[: period_count - start])
            to_full_value = divide(annuity_factor, timing.sum(), 0.0)
            cash_by_age[:-years_ahead] += (
                award_rates[years_ahead:, None] * cost_factor * timing * to_full_value
            )
        return claim_count[:, None] * cash_by_age[cohort_age], float(award_rates.sum() * annuity_factor)


def _regular_payers(claims: Claims, context: Context, migrations: list[Event]) -> dict[int, RegularPayers]:
    """The regular payers of each segment that has enough to learn from.

    One claim is enough if the actuary has made any decision on lifetime claims.
    """
    cohorts, listed, moves = claims.cohorts, claims.listed, claims.moves
    is_regular = (listed.regular_from <= cohorts.valuation) & cohorts.has_estimates[listed.segment]
    if context.settings.state_projection == "plain" or not is_regular.any():
        return {}
    is_regular &= ~claims.excluded(context) & ~claims.in_catastrophes(context)
    has_decision = any(row["kind"] == "lifetime_claims" for row in context.assumptions.event_decisions)
    min_claims = 1 if has_decision else lifetime.LEAST_CLAIMS
    # A move that adds up several claims has the claim -1, which picks the appended False.
    is_regular_move = np.append(is_regular, False)[moves.claim]
    payers = {}
    for i in np.flatnonzero(np.bincount(listed.segment[is_regular]) >= min_claims).tolist():
        segment_migrations = [event for event in migrations if event.segment == i]
        payers[i] = RegularPayers(claims, moves[is_regular_move & (moves.segment == i)], segment_migrations)
    return payers


def _observed_escalation(payers: RegularPayers) -> float:
    return float(np.clip(payers.escalation, *lifetime.ESCALATION_LIMITS))
