"""What a book's past says of how its claims move on, before any ratio is overridden."""

from dataclasses import astuple
from functools import cached_property

import numpy as np

from runoff.methods import (
    level_shift,
    migrations,
    placeholders,
    snapshots,
    state_credibility,
    state_ratios,
    state_selection,
)
from runoff.methods.arrays import Flags
from runoff.methods.state_ratios import following
from runoff.methods.state_selection import Ratios
from runoff.valuation.book import Claims, Context, Triangles
from runoff.valuation.events import EventLog, LifetimeClaims, Reports, handling
from runoff.valuation.transitional import large_and_excluded
from runoff.valuation.transitional.judgement import excluded_steps
from runoff.valuation.transitional.limited_states import LimitedStates


class Experience:
    """With `state_projection=plain` nothing is limited, set apart, spread, purged or given credibility."""

    def __init__(self, context: Context, claims: Claims, triangles: Triangles) -> None:
        settings, cohorts = context.settings, claims.cohorts
        self.cohorts, self.is_adjusted = cohorts, settings.state_projection != "plain"
        self.window, self.least = max(settings.state_window // cohorts.grain, 1), settings.state_min_claims
        window, least, per_year = self.window, self.least, cohorts.per_year

        # 1. Find what has happened to the reports, and which claims pay for life.
        log = self.log = EventLog(context, cohorts)
        self.reports = Reports(claims, context, log)
        self.lifetime = LifetimeClaims(claims, context, log, self.reports.migrations)
        count = self.reports.count.sum(1)
        # With events ruled otherwise. They are kept, as a what-if asks again.
        self.other_ways: dict[int, Experience] = {}

        # 2. Leave those out, with what the actuary excludes, and limit the large claims.
        self.by_actuary, self.exclusions = excluded_steps(context, cohorts, triangles)
        self.excluded = self.by_actuary | self.reports.left_out
        self.large = large_and_excluded.find(claims, context, count, self.lifetime.is_lifetime)
        self.limited = LimitedStates(claims, self.large, by_count=self.is_adjusted)

        # 3. Claims on a placeholder get rates per claim, and leave the states at their face value.
        self.prior_cost, seen = self.limited.prior_cost(count), self.limited.placeholders
        self.rates = placeholders.rates(
            seen, cohorts.states.age, ~self.excluded, self.prior_cost, window, least, per_year
        )
        states = self.limited.states(
            placeholders.value_per_claim(self.rates, np.ones(self.rates.payments.shape[1:]))
        )

        # 4. Restate what happened once, so that it is not projected to happen again.
        migrating, self.purged = log.ages(self.reports.migrations), np.zeros(states.paid_1.shape[:2], bool)
        self.today = states = snapshots.spread(states, cohorts.seen) if self.is_adjusted else states
        if self.is_adjusted:
            states, self.purged = handling.without_purges(states, log, migrating)  # [segment, age]
            states = state_ratios.with_passing_pro_rata(states)
        self.shift = handling.shift_in(states, log, window, cohorts.longest_gap if self.is_adjusted else 1)
        self.is_restated = (self.shift.start >= 0) & settings.restate_estimates
        self.states = level_shift.restated(states, self.shift) if settings.restate_estimates else states
        for moved in self.reports.moved:
            self.states = migrations.shared_back(self.states, *astuple(moved))

        # 5. Pool each ratio over recent periods and neighbouring delays.
        terms = state_ratios.ratio_terms(self.states, per_year)
        if self.is_adjusted:
            held_up = self.reports.held_up_ages
            handling.cut_batches(terms, self.states, log, self.large.threshold, migrating, held_up)
        self.selection = state_selection.select(self.states, terms, window, least, per_year, self.excluded)
        observed = {name: pooled.value for name, pooled in self.selection.pooled.items()}

        # 6. Draw thin ratios towards face value, and limit the mark-ups on the oldest claims.
        self.credibility = np.ones(self.selection.bands.shape)  # [segment, delay]
        self.weights: Ratios = {}  # the credibility of each ratio that is given one
        self.credible = self.selected = observed
        if self.is_adjusted:
            self.credibility = state_credibility.credibility(self.states, self.selection, least, per_year)
            self.weights = state_credibility.weights(self.credibility, self.selection.settlements, least)
            self.weights |= state_credibility.side_weights(self.selection, self.prior_cost.max(0), least)
            self.credible = state_credibility.credible(observed, self.weights)
            until = state_credibility.well_observed(self.states, self.selection, least)
            self.selected = state_credibility.bounded(self.credible, self.selection, until, per_year)

    @cached_property
    def stepped(self) -> Flags:
        """`[segment, cohort, delay]`: this cell and the next are both known."""
        return ~np.isnan(self.states.paid_1 + following(self.states.paid_1))

    @cached_property
    def projects(self) -> Flags:
        """[segment]: there is a step to learn from. Without estimates that gives only the timing."""
        has_settled = (self.selection.pooled["settle_ratio"].denominator > 0).any(1)
        found: Flags = (self.selection.oldest > 0) & (
            self.stepped.any((1, 2)) if self.is_adjusted else has_settled
        )
        return found

    @cached_property
    def runs(self) -> Flags:
        return self.projects & self.cohorts.has_estimates
