"""The transitional-state reserve for reported claims: today's claims run off, part by part."""

from functools import cached_property

import numpy as np

from runoff.methods import placeholders, state_projection, state_selection
from runoff.methods.arrays import Floats, divide
from runoff.methods.development import inflated
from runoff.methods.state_selection import Ratios
from runoff.valuation.book import Claims, Context, Triangles
from runoff.valuation.transitional.experience import Experience
from runoff.valuation.transitional.judgement import overridden
from runoff.valuation.transitional.loadings import Loading, loadings
from runoff.valuation.transitional.run_off import PARTS, run_off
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
        self.payments["face"] = self._timed_at_face(self.payments["face"])
        self.reserves = {part: payments.sum(-1) for part, payments in self.payments.items()}

        # 3. Load them for large claims to come, and put them in the money of the day.
        self.loadings, self.inflation = (
            self._loadings(),
            context.future_inflation(segments, self.cohorts.valuation),
        )
        prices = inflated(np.ones(self.payments["open"][:, :1].shape), self.inflation, self.cohorts.grain)
        self.cash = {
            part: self.payments[part] * (prices * (1 + self.loadings[part].share[:, None, None]))
            for part in PARTS
        }
        self.loaded = {part: cash.sum(-1) for part, cash in self.cash.items()}  # [segment, cohort]
        self.reserve: Floats = np.sum(list(self.loaded.values()), 0)

    def _timed_at_face(self, by_ratios: Floats) -> Floats:
        """The ratios lend estimates at face their timing and nothing more."""
        timing, at_face = np.abs(by_ratios), self.held.of_large(self.held.at_face).sum(-1)
        timing[..., 0] += ~timing.any(-1)
        return timing * (at_face / timing.sum(-1))[..., None]

    @cached_property
    def open_estimates(self) -> Floats:
        """`[segment, cohort, step]`: of the claims that are open today on real estimates."""
        return self.parts["open"].by_cohort(self.parts["open"].run_off.estimate[:2].sum(0))

    def _loadings(self) -> dict[str, Loading]:
        # The past's exposure is of limited estimates, so the future's must be too.
        limited = np.abs(self.experience.states.diagonal(self.experience.states.estimate_1))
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
    def per_estimate(self) -> Floats:
        """[segment, cohort]: the reserve on a unit of today's real estimates, until it settles."""
        return self.cost_per_estimate[:, self.cohorts.delay]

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
        ) + at_face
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
        return cost

    @cached_property
    def accident_shares(self) -> dict[str, Floats]:
        """`[segment, cohort, accident origin]`: where each part's claims lie."""
        origins = self.claims.accident_origins
        own_origin = np.eye(len(origins))[np.searchsorted(origins, self.cohorts.origins, "right") - 1]

        def shares(amounts: Floats, otherwise: Floats) -> Floats:
            total = amounts.sum(-1, keepdims=True)
            return np.where(total.round(4) != 0, divide(amounts, total), otherwise)

        by_count = shares(self.claims.mix["reported_count"], own_origin)
        return {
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
