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

_UNSEEN_RUN_OFF = 0.7  # of estimates left after a year, where too few claims have settled to show it


class Transitional:
    """Amounts are in the money of the valuation date unless said.

    `shifted` ratios stand in as overrides do. Each state's own path is kept only if `by_state`.
    """

    def __init__(
        self,
        context: Context,
        claims: Claims,
        experience: Experience,
        by_state: bool = False,
        shifted: Ratios | None = None,
    ) -> None:
        self.context, self.claims, self.cohorts, self.experience = context, claims, claims.cohorts, experience
        self.runs, selection, segments = experience.runs, experience.selection, claims.cohorts.segments

        # 1. The ratios: as selected, then as overridden, then made to run the estimates down.
        self.overridden = overridden(
            context, experience.selected, segments, np.where(self.runs, selection.oldest, -1)
        )
        unseen = (selection.settlements[:, -1] < experience.least / 4) & experience.is_adjusted
        slowest = np.where(unseen, _UNSEEN_RUN_OFF, state_selection.SLOWEST_RUN_OFF)
        chosen, oldest = self.overridden.ratios | (shifted or {}), np.maximum(selection.oldest, 0)
        self.ratios = state_selection.guarded(chosen, oldest, self.cohorts.per_year, slowest)
        self.cost_per_estimate = state_projection.cost_per_estimate(self.ratios)  # [segment, delay]

        # 2. Run off today's claims. Payments are `[segment, cohort, period]`, by part.
        self.held = todays_claims(claims, experience)
        self.parts = run_off(experience, self.held, self.ratios, by_state)
        self.payments = {
            name: self.parts[name].by_cohort(self.parts[name].run_off.payments) for name in PARTS
        }
        self.payments["face"] = self._timed(self.payments["face"], self.held.at_face)

        # 3. Allow for claims that the ratios do not describe.
        self.inflation = context.future_inflation(segments, self.cohorts.valuation)
        usual = self.cost_per_estimate[:, self.cohorts.delay]
        self.relativity = catastrophes.relativities(experience, usual)  # [segment, cohort]
        self.per_estimate = (
            usual * self.relativity
        )  # the reserve on a unit of real estimates, until it settles
        if (self.relativity != 1).any():
            self.payments["open"] *= self.relativity[..., None]
        self.apart = np.zeros(len(experience.large.peak))  # for each large claim, a reserve of its own
        self.catastrophes = self._add_catastrophes() if CATASTROPHE in self.parts else None
        self.annuities = self._add_annuities() if experience.lifetime.events else None
        self.reserves = {part: payments.sum(-1) for part, payments in self.payments.items()}

        # 4. Load them for large claims to come, and put them in the money of the day.
        self.loadings = self._loadings()
        prices = inflated(np.ones(self.payments["open"][:, :1].shape), self.inflation, self.cohorts.grain)
        self.cash = {
            part: self.payments[part] * (prices * (1 + self.loadings[part].share[:, None, None]))
            for part in self.payments
        }
        self.loaded = {part: cash.sum(-1) for part, cash in self.cash.items()}  # [segment, cohort]
        self.reserve: Floats = np.sum(list(self.loaded.values()), 0)

    def _timed(self, by_ratios: Floats, amounts: Floats) -> Floats:
        """The ratios lend `amounts[large claim]` their timing and nothing more."""
        timing, total = np.abs(by_ratios), self.held.of_large(amounts).sum(-1)
        timing[..., 0] += ~timing.any(-1)
        return timing * (total / timing.sum(-1))[..., None]

    def _add_catastrophes(self) -> catastrophes.Catastrophes:
        usual, part = self.cost_per_estimate[:, self.cohorts.delay], self.parts[CATASTROPHE]
        found = catastrophes.named(self.claims, self.experience, usual, self.per_placeholder)
        self.payments[CATASTROPHE] = self._timed(part.by_cohort(part.run_off.payments), found.reserve)
        self.apart += found.reserve
        return found

    def _add_annuities(self) -> Annuities:
        experience = self.experience
        found = experience.lifetime.annuities(
            experience.reports.count, self.inflation, self.context.settings.claim_cap
        )
        self.payments[LIFETIME] = found.known + found.to_come
        length = max(own.shape[-1] for own in self.payments.values())
        self.payments = {part: padded(own, length) for part, own in self.payments.items()}
        self.apart += found.reserve[experience.large.latest.claim]
        return found

    @cached_property
    def open_estimates(self) -> Floats:
        """`[segment, cohort, step]`: of the claims that are open today on real estimates."""
        return self.parts["open"].by_cohort(self.parts["open"].run_off.estimate[:2].sum(0))

    def _loadings(self) -> dict[str, Loading]:
        # The past's exposure is of limited estimates, so the future's must be too.
        limited = np.abs(self.experience.today.diagonal(self.experience.today.estimate_1))
        share = divide(limited, np.abs(self.held.estimates.sum(-1)), 1.0).clip(0, 1)
        to_come = (np.abs(self.open_estimates).sum(-1) * share).sum(1)
        reserves = {part: np.abs(reserve.sum(1)) for part, reserve in self.reserves.items()}
        return loadings(self.experience, self.cost_per_estimate, reserves, to_come)

    def uplift(self, payments: Floats) -> Floats:
        """For `[segment, ..., period]`: their total in the money of the day paid, over that in today's."""
        real = np.abs(payments)
        return divide(inflated(real, self.inflation, self.cohorts.grain).sum(-1), real.sum(-1), 1.0)

    @cached_property
    def inflation_uplift(self) -> Floats:
        """[segment]"""
        return self.uplift(np.sum([payments.sum(1) for payments in self.payments.values()], 0))

    @cached_property
    def recoveries(self) -> Floats:
        """[segment]: what is expected back after claims close, net of what they then pay."""
        after_settling = self.reserves["open"] - self.held.estimates.sum(-1) * self.per_estimate
        return np.maximum(-(self.reserves["closed"] + after_settling).sum(1), 0)

    @cached_property
    def per_placeholder(self) -> Floats:
        """[kind, segment, cohort]: the reserve on one claim."""
        return placeholders.value_per_claim(self.experience.rates, self.cost_per_estimate)[
            ..., self.cohorts.delay
        ]

    @cached_property
    def large_excess(self) -> Floats:
        """For each large claim: its ultimate above the threshold."""
        large, at_face, cohorts = self.experience.large, self.held.at_face, self.cohorts
        claims, at = large.latest, (large.latest.segment, large.latest.cohort)
        reserve = (claims.estimate_after - at_face) * np.where(
            claims.is_open, self.per_estimate[at], 1
        ) * ~large.is_apart + at_face
        excess = np.maximum(claims.paid_after + reserve - large.limit, 0)
        to_real = divide(cohorts.states.paid_today, cohorts.states.diagonal(cohorts.nominal_paid), 1.0)
        return excess + np.minimum(excess, claims.paid_after).clip(0) * (to_real[at] - 1)

    @cached_property
    def cohort_cost(self) -> Floats:
        """[segment, cohort]: the ultimate of its recorded claims, each up to the threshold."""
        reserve = sum(self.reserves[part] for part in PARTS if part != "late")
        cost: Floats = (
            self.cohorts.states.paid_today + reserve - self.held.of_large(self.large_excess).sum(-1)
        )
        for moved in self.experience.reports.moved:  # what they have cost since is their own cohorts'
            since = moved.share * cost[moved.segment, moved.cohort]
            cost[moved.segment] += since * (moved.origins - (np.arange(cost.shape[1]) == moved.cohort))
        return cost

    @cached_property
    def own_claims(self) -> Floats:
        """`[segment, cohort, accident origin]`: their number, less any catastrophe's."""
        return self.claims.mix["reported_count"] - self.held.of_large(self.experience.large.in_catastrophe)

    @cached_property
    def accident_shares(self) -> dict[str, Floats]:
        """`[segment, cohort, accident origin]`: where each part's claims lie."""
        origins = self.claims.accident_origins
        own_origin = np.eye(len(origins))[np.searchsorted(origins, self.cohorts.origins, "right") - 1]

        def shares(amounts: Floats, otherwise: Floats) -> Floats:
            total = amounts.sum(-1, keepdims=True)
            return np.where(total.round(4) != 0, divide(amounts, total), otherwise)

        by_count = shares(self.own_claims, own_origin)
        apart = {}
        if self.catastrophes:
            apart[CATASTROPHE] = shares(self.held.of_large(self.catastrophes.reserve), by_count)
        if self.annuities:
            known = self.held.of_large(self.apart * self.experience.large.is_lifetime)
            apart[LIFETIME] = shares(
                known + self.annuities.to_come.sum(-1, keepdims=True) * by_count, by_count
            )
        return apart | {
            "open": shares(self.held.estimates, by_count),
            "placeholder": shares(
                (self.held.placeholders * self.per_placeholder[..., None]).sum(0), by_count
            ),
            "face": shares(self.held.of_large(self.held.at_face), by_count),
            "closed": by_count,
            "late": by_count,
        }

    def by_origin(self, part: str, values: Floats, triangles: Triangles) -> Floats:
        """From a part's `[segment, cohort, ...]` to `[segment, origin, ...]`."""
        if triangles.basis == "report":
            return triangles.regrouped(values, self.cohorts.origins)
        flat = self.accident_shares[part].transpose(0, 2, 1) @ values.reshape(*values.shape[:2], -1)
        return triangles.regrouped(
            flat.reshape(*flat.shape[:2], *values.shape[2:]), self.claims.accident_origins
        )

    def regrouped(self, amounts: Floats, triangles: Triangles) -> Floats:
        """From `[segment, cohort, accident origin]` to `[segment, origin]`."""
        if triangles.basis == "report":
            return triangles.regrouped(amounts.sum(2), self.cohorts.origins)
        return triangles.regrouped(amounts.sum(1), self.claims.accident_origins)
