"""The transitional-state reserve for reported claims: today's claims run off, part by part."""

from functools import cached_property

import numpy as np

from runoff.methods import placeholders, state_projection, state_selection
from runoff.methods.arrays import Floats, divide, padded
from runoff.methods.development import inflated
from runoff.methods.state_selection import Ratios
from runoff.valuation.book import Claims, Context, Triangles
from runoff.valuation.events import Annuities
from runoff.valuation.transitional import catastrophes
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.judgement import overridden
from runoff.valuation.transitional.loadings import Loading, loadings
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME, PARTS, run_off
from runoff.valuation.transitional.todays_claims import todays_claims

# The oldest claims cannot show their pace if their settlements are under this share of state_min_claims.
_HARDLY_SETTLED = 1 / 4
_UNSEEN_RUN_OFF = 0.7  # At most this share of their estimates is then left after a year.


class Transitional:
    """Amounts are in the money of the valuation date unless noted.

    `shifted` ratios replace the selected ratios, as overrides do. The projection retains each state's path
    only if `by_state` is set.
    """

    def __init__(
        self,
        context: Context,
        claims: Claims,
        experience: Experience,
        by_state: bool = False,
        shifted: Ratios | None = None,
    ) -> None:
        self.context = context
        self.claims = claims
        self.cohorts = claims.cohorts
        self.experience = experience
        self.runs = experience.runs
        selection = experience.selection
        segments = claims.cohorts.segments

        # 1. Take the selected ratios, apply the overrides, and make the ratios run the estimates down.
        oldest_delay = np.where(self.runs, selection.oldest, -1)
        self.overridden = overridden(context, experience.selected_ratios, segments, oldest_delay)
        slowest_run_off = np.full(len(segments), state_selection.SLOWEST_RUN_OFF)
        if experience.is_adjusted:
            has_hardly_settled = selection.settlements[:, -1] < _HARDLY_SETTLED * experience.min_claims
            slowest_run_off[has_hardly_settled] = _UNSEEN_RUN_OFF
        unguarded = self.overridden.ratios | (shifted or {})
        self.ratios = state_selection.guarded(
            unguarded, np.maximum(selection.oldest, 0), self.cohorts.per_year, slowest_run_off
        )
        self.cost_per_estimate = state_projection.cost_per_estimate(self.ratios)  # [segment, delay]

        # 2. Run off today's claims. Each part's payments are `[segment, cohort, period]`.
        self.today = todays_claims(claims, experience)
        self.parts = run_off(experience, self.today, self.ratios, by_state)
        self.payments = {name: self._projected_payments(name) for name in PARTS}
        self.payments["face"] = self._with_timing_of(self.payments["face"], self.today.at_face)

        # 3. Allow for claims that the ratios do not describe.
        self.inflation = context.future_inflation(segments, self.cohorts.valuation)
        usual_per_estimate = self.cost_per_estimate[:, self.cohorts.delay]
        relativity = catastrophes.relativities(experience, usual_per_estimate)
        # [segment, cohort]: the reserve on a unit of real estimates, up to their settlement.
        self.per_estimate = usual_per_estimate * relativity
        if (relativity != 1).any():
            self.payments["open"] *= relativity[..., None]
        # [large claim]: the reserve on each claim that is valued apart.
        self.separate_reserves = np.zeros(len(experience.large.peak))
        self.catastrophes = self._add_catastrophes(usual_per_estimate) if CATASTROPHE in self.parts else None
        self.annuities = self._add_annuities() if experience.lifetime.events else None
        self.reserves = {part: payments.sum(-1) for part, payments in self.payments.items()}

        # 4. Load the payments for large claims to come, and put them in the money of the day.
        self.loadings = self._loadings()
        prices = inflated(np.ones(self.payments["open"][:, :1].shape), self.inflation, self.cohorts.grain)
        self.cash = {
            part: payments * (prices * (1 + self.loadings[part].share[:, None, None]))
            for part, payments in self.payments.items()
        }
        self.loaded = {part: cash.sum(-1) for part, cash in self.cash.items()}  # [segment, cohort]
        self.reserve: Floats = np.sum(list(self.loaded.values()), 0)

    def _projected_payments(self, name: str) -> Floats:
        part = self.parts[name]
        return part.by_cohort(part.run_off.payments)

    def _with_timing_of(self, projected_payments: Floats, amounts: Floats) -> Floats:
        """`[segment, cohort, period]`: `amounts[large claim]`, with the timing of the projection."""
        timing = np.abs(projected_payments)
        timing[~timing.any(-1), 0] = 1  # A cohort with no projected payments pays at once.
        total = self.today.sum_large(amounts).sum(-1)
        return timing * (total / timing.sum(-1))[..., None]

    def _add_catastrophes(self, usual_per_estimate: Floats) -> catastrophes.Catastrophes:
        named = catastrophes.named_catastrophes(
            self.claims, self.experience, usual_per_estimate, self.per_placeholder
        )
        self.payments[CATASTROPHE] = self._with_timing_of(
            self._projected_payments(CATASTROPHE), named.reserve
        )
        self.separate_reserves += named.reserve
        return named

    def _add_annuities(self) -> Annuities:
        experience = self.experience
        cap = self.context.settings.claim_cap
        annuities = experience.lifetime.annuities(experience.reports.count, self.inflation, cap)
        self.payments[LIFETIME] = annuities.known_payments + annuities.future_awards
        length = max(payments.shape[-1] for payments in self.payments.values())
        self.payments = {part: padded(payments, length) for part, payments in self.payments.items()}
        self.separate_reserves += annuities.reserve[experience.large.latest.claim]
        return annuities

    @cached_property
    def open_estimates(self) -> Floats:
        """`[segment, cohort, step]`: the projected open estimates of today's claims on real estimates."""
        part = self.parts["open"]
        return part.by_cohort(part.run_off.estimate[:2].sum(0))

    def _loadings(self) -> dict[str, Loading]:
        # Past exposure is measured in limited estimates, so future exposure must be too.
        states = self.experience.unrestated_states
        limited_estimates = np.abs(states.diagonal(states.estimate_1))
        limited_share = divide(limited_estimates, np.abs(self.today.estimates.sum(-1)), 1.0).clip(0, 1)
        estimates_to_come = (np.abs(self.open_estimates).sum(-1) * limited_share).sum(1)
        reserves = {part: np.abs(reserve.sum(1)) for part, reserve in self.reserves.items()}
        return loadings(self.experience, self.cost_per_estimate, reserves, estimates_to_come)

    def uplift(self, payments: Floats) -> Floats:
        """The total of `payments[segment, ..., period]` in the money of the day, over its real total."""
        real = np.abs(payments)
        return divide(inflated(real, self.inflation, self.cohorts.grain).sum(-1), real.sum(-1), 1.0)

    @cached_property
    def inflation_uplift(self) -> Floats:
        """`[segment]`: the uplift on the payments of all parts."""
        return self.uplift(np.sum([payments.sum(1) for payments in self.payments.values()], 0))

    @property
    def reserve_after_settling(self) -> Floats:
        """`[segment, cohort]`: what the claims that are open today will pay after they first settle."""
        reserve: Floats = self.reserves["open"] - self.today.estimates.sum(-1) * self.per_estimate
        return reserve

    @cached_property
    def recoveries(self) -> Floats:
        """`[segment]`: what is expected back after claims close, net of what they then pay."""
        return np.maximum(-(self.reserves["closed"] + self.reserve_after_settling).sum(1), 0)

    @cached_property
    def per_placeholder(self) -> Floats:
        """`[kind, segment, cohort]`: the reserve on one claim."""
        by_delay = placeholders.value_per_claim(self.experience.placeholder_rates, self.cost_per_estimate)
        return by_delay[..., self.cohorts.delay]

    @cached_property
    def large_excess(self) -> Floats:
        """`[large claim]`: the claim's ultimate above the threshold."""
        large = self.experience.large
        claims = large.latest
        cells = claims.segment, claims.cohort
        at_face = self.today.at_face
        factor = np.where(claims.is_open, self.per_estimate[cells], 1)
        reserve = (claims.estimate_after - at_face) * factor * ~large.is_valued_apart + at_face
        excess = np.maximum(claims.paid_after + reserve - large.limit, 0)

        # The part of the excess that has been paid is restated in today's money.
        states = self.cohorts.states
        paid_to_real = divide(states.paid_today, states.diagonal(self.cohorts.nominal_paid), 1.0)
        paid_excess = np.minimum(excess, claims.paid_after).clip(0)
        return excess + paid_excess * (paid_to_real[cells] - 1)

    @cached_property
    def cohort_cost(self) -> Floats:
        """`[segment, cohort]`: the ultimate of the cohort's recorded claims, each up to the threshold."""
        reserve = sum(self.reserves[part] for part in PARTS if part != "late")
        excess = self.today.sum_large(self.large_excess).sum(-1)
        cost: Floats = self.cohorts.states.paid_today + reserve - excess
        # What renumbered claims have cost since the migration belongs to the cohorts that they came from.
        for renumbered in self.experience.reports.renumbered_cohorts:
            renumbered_cost = renumbered.share * cost[renumbered.segment, renumbered.cohort]
            transfers = renumbered.source_shares.copy()
            transfers[renumbered.cohort] -= 1
            cost[renumbered.segment] += renumbered_cost * transfers
        return cost

    @cached_property
    def ordinary_claim_count(self) -> Floats:
        """`[segment, cohort, accident origin]`: the number of claims, less those of named catastrophes."""
        return self.claims.mix["reported_count"] - self.today.sum_large(self.experience.large.in_catastrophe)

    @cached_property
    def accident_shares(self) -> dict[str, Floats]:
        """For each part, `[segment, cohort, accident origin]`: each accident origin's share of a cohort."""
        today = self.today
        origins = self.claims.accident_origins

        def shares(amounts: Floats, otherwise: Floats) -> Floats:
            total = amounts.sum(-1, keepdims=True)
            return np.where(total.round(4) != 0, divide(amounts, total), otherwise)

        # A cohort without claims is given to the accident origin in which it starts.
        same_period = np.eye(len(origins))[np.searchsorted(origins, self.cohorts.origins, "right") - 1]
        by_count = shares(self.ordinary_claim_count, same_period)
        placeholder_reserve = (today.placeholders * self.per_placeholder[..., None]).sum(0)
        by_part = {
            "open": shares(today.estimates, by_count),
            "placeholder": shares(placeholder_reserve, by_count),
            "face": shares(today.sum_large(today.at_face), by_count),
            "closed": by_count,
            "late": by_count,
        }
        if self.catastrophes:
            by_part[CATASTROPHE] = shares(today.sum_large(self.catastrophes.reserve), by_count)
        if self.annuities:
            known = today.sum_large(self.separate_reserves * self.experience.large.is_lifetime)
            future_awards = self.annuities.future_awards.sum(-1, keepdims=True) * by_count
            by_part[LIFETIME] = shares(known + future_awards, by_count)
        return by_part

    def by_origin(self, part: str, values: Floats, triangles: Triangles) -> Floats:
        """Regroup a part's `values[segment, cohort, ...]` as `[segment, origin, ...]`."""
        if triangles.basis == "report":
            return triangles.regrouped(values, self.cohorts.origins)
        flat = self.accident_shares[part].transpose(0, 2, 1) @ values.reshape(*values.shape[:2], -1)
        by_accident_origin = flat.reshape(*flat.shape[:2], *values.shape[2:])
        return triangles.regrouped(by_accident_origin, self.claims.accident_origins)

    def regrouped(self, amounts: Floats, triangles: Triangles) -> Floats:
        """Regroup `amounts[segment, cohort, accident origin]` as `[segment, origin]`."""
        if triangles.basis == "report":
            return triangles.regrouped(amounts.sum(2), self.cohorts.origins)
        return triangles.regrouped(amounts.sum(1), self.claims.accident_origins)
