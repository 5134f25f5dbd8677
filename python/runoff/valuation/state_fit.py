"""From a book's experience to the ratios and rates that its claims are projected with."""

from copy import copy
from functools import cached_property

import numpy as np

from runoff.methods import (
    batches,
    level_shift,
    placeholders,
    purges,
    snapshots,
    state_credibility,
    state_ratios,
    state_selection,
)
from runoff.methods.arrays import Flags, Floats
from runoff.methods.state_projection import cost_per_estimate
from runoff.valuation import large, state_judgement
from runoff.valuation.claims import Claims
from runoff.valuation.context import Context
from runoff.valuation.experience import Experience
from runoff.valuation.triangles import Triangles

_UNSEEN_RUN_OFF = 0.7  # of estimates left after a year, where too few claims have settled to show it


class StateFit:
    """With `state_projection=plain` nothing is limited, set apart, spread, purged or given credibility."""

    def __init__(self, context: Context, claims: Claims, t: Triangles) -> None:
        settings, c = context.settings, claims.cohorts
        self.context, self.cohorts, self.adjusted = context, c, settings.state_projection != "plain"
        self.window, self.least = max(settings.state_window // c.grain, 1), settings.state_min_claims
        self.excluded, self.exclusions = state_judgement.excluded_steps(context, c, t)
        self.large = large.find(claims, context)
        self.experience = Experience(claims, self.large, by_count=self.adjusted)
        self.prior_cost = self.experience.prior_cost()
        self.rates = placeholders.rates(
            self.experience.placeholders,
            c.states.age,
            ~self.excluded,
            self.prior_cost,
            self.window,
            self.least,
            c.per_year,
        )
        face_value = placeholders.value_per_claim(self.rates, np.ones(self.rates.payments.shape[1:]))
        states = self.experience.states(face_value)
        self.purged, self.released = np.zeros(states.paid_1.shape[:2], bool), np.zeros(len(c.segments))
        if self.adjusted:
            states = snapshots.spread(states, c.seen)
            self.purged = purges.one_off(states, c.per_year)  # [segment, age]
            states, self.released = purges.restated(states, self.purged)
            states = state_ratios.with_passing_pro_rata(states)
        self.shift = level_shift.find(states, self.window, c.per_year, c.longest_gap if self.adjusted else 1)
        self.restated = (self.shift.start >= 0) & settings.restate_estimates
        self.states = level_shift.restated(states, self.shift) if settings.restate_estimates else states
        terms = state_ratios.ratio_terms(self.states, c.per_year)
        self.batched = {}  # flow -> [segment, age]
        for flow in batches.FLOWS if self.adjusted else ():
            spell = max(c.per_year // 4, c.longest_gap)
            share = batches.kept_share(self.states, flow, self.large.threshold, spell, c.per_year)
            self.batched[flow] = share < 1
            for name in (name for name in terms if name.startswith(flow)):
                terms[name] = terms[name][0] * share[:, self.states.age.clip(0)], terms[name][1]
        self.selection = state_selection.select(
            self.states, terms, self.window, self.least, c.per_year, self.excluded
        )

    def with_ratio(self, name: str, values: Floats) -> "StateFit":
        """As if those values `[segment, delay]` had been given as overrides."""
        other = copy(self)
        for following in ("ratios", "cost_per_estimate", "value_per_claim"):
            vars(other).pop(following, None)
        other.overridden = self.overridden._replace(ratios=self.overridden.ratios | {name: values})
        return other

    @cached_property
    def projects(self) -> Flags:
        """[segment]: there is a step to learn from. Without estimates that gives only the timing."""
        if self.adjusted:
            stepped = ~np.isnan(self.states.paid_1 + state_ratios.following(self.states.paid_1))
            return (self.selection.oldest > 0) & np.any(stepped, (1, 2))
        return (self.selection.pooled["settle_ratio"].denominator > 0).any(1) & (self.selection.oldest > 0)

    @cached_property
    def runs(self) -> Flags:
        return self.projects & self.cohorts.has_estimates

    @cached_property
    def credibility(self) -> Floats:
        """[segment, delay]"""
        if not self.adjusted:
            return np.ones(self.selection.bands.shape)
        return state_credibility.credibility(self.states, self.selection, self.least, self.cohorts.per_year)

    @cached_property
    def weights(self) -> state_selection.Ratios:
        """The credibility of each ratio that is given one."""
        if not self.adjusted:
            return {}
        on_open = state_credibility.weights(self.credibility, self.selection.settlements, self.least)
        return on_open | state_credibility.side_weights(self.selection, self.prior_cost.max(0), self.least)

    @cached_property
    def credible(self) -> state_selection.Ratios:
        observed = {name: pooled.value for name, pooled in self.selection.pooled.items()}
        return state_credibility.credible(observed, self.weights)

    @cached_property
    def selected(self) -> state_selection.Ratios:
        if not self.adjusted:
            return self.credible
        until = state_credibility.well_observed(self.states, self.selection, self.least)
        return state_credibility.bounded(self.credible, self.selection, until, self.cohorts.per_year)

    @cached_property
    def overridden(self) -> state_judgement.Overridden:
        oldest = np.where(self.runs, self.selection.oldest, -1)
        return state_judgement.overridden(self.context, self.selected, self.cohorts.segments, oldest)

    @cached_property
    def ratios(self) -> state_selection.Ratios:
        unseen = (self.selection.settlements[:, -1] < self.least / 4) & self.adjusted
        slowest = np.where(unseen, _UNSEEN_RUN_OFF, state_selection.SLOWEST_RUN_OFF)
        oldest = np.maximum(self.selection.oldest, 0)
        return state_selection.guarded(self.overridden.ratios, oldest, self.cohorts.per_year, slowest)

    @cached_property
    def cost_per_estimate(self) -> Floats:
        """[segment, delay]"""
        return cost_per_estimate(self.ratios)

    @cached_property
    def value_per_claim(self) -> Floats:
        """[kind, segment, delay]"""
        return placeholders.value_per_claim(self.rates, self.cost_per_estimate)
