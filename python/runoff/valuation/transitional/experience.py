"""What a book's past says of how its claims move on, before any ratio is overridden."""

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
        settings = context.settings
        cohorts = self.cohorts = claims.cohorts
        window = self.window = max(settings.state_window // cohorts.grain, 1)  # in periods
        min_claims = self.min_claims = settings.state_min_claims
        per_year = cohorts.per_year
        self.is_adjusted = settings.state_projection != "plain"
        # Fits with events decided the other way are cached here, because each what-if needs them again.
        self.reversed_fits: dict[int, Experience] = {}

        # 1. Find the events in the flow of reports, and the claims that pay for life.
        log = self.log = EventLog(context, cohorts)
        self.reports = Reports(claims, context, log)
        self.lifetime = LifetimeClaims(claims, context, log, self.reports.migrations)
        claim_count = self.reports.count.sum(1)

        # 2. Leave out those events and what the actuary excludes, and limit the large claims.
        self.excluded_by_actuary, self.applied_exclusions = excluded_steps(context, cohorts, triangles)
        self.excluded = self.excluded_by_actuary | self.reports.left_out
        self.large = large_and_excluded.find(claims, context, claim_count, self.lifetime.is_lifetime)
        self.limited = LimitedStates(claims, self.large, by_count=self.is_adjusted)

        # 3. Give claims on a placeholder rates per claim, and take them out of the states at face value.
        self.prior_cost = self.limited.prior_cost(claim_count)
        self.placeholder_rates = placeholders.rates(
            self.limited.placeholders,
            cohorts.states.age,
            ~self.excluded,
            self.prior_cost,
            window,
            min_claims,
            per_year,
        )
        unit_cost_per_estimate = np.ones(self.placeholder_rates.payments.shape[1:])
        face_value = placeholders.value_per_claim(self.placeholder_rates, unit_cost_per_estimate)
        states = self.limited.states(face_value)
        if self.is_adjusted:
            states = snapshots.spread(states, cohorts.seen)
        self.unrestated_states = states  # The run-off starts from their latest diagonal.

        # 4. Restate what happened once, so that it is not projected to happen again.
        migration_ages = log.ages_of(self.reports.migrations)
        self.purged = np.zeros(states.paid_1.shape[:2], bool)  # [segment, age]
        if self.is_adjusted:
            states, self.purged = handling.without_purges(states, log, migration_ages)
            states = state_ratios.with_passing_pro_rata(states)
        snapshot_gap = cohorts.longest_gap if self.is_adjusted else 1
        self.shift = handling.find_estimate_shift(states, log, window, snapshot_gap)
        self.is_restated = (self.shift.start >= 0) & settings.restate_estimates
        if settings.restate_estimates:
            states = level_shift.restated(states, self.shift)
        for renumbered in self.reports.renumbered_cohorts:
            states = migrations.shared_back(
                states, renumbered.segment, renumbered.cohort, renumbered.share, renumbered.source_shares
            )
        self.states = states

        # 5. Pool each ratio over recent periods and neighbouring delays.
        terms = state_ratios.ratio_terms(states, per_year)
        if self.is_adjusted:
            backlog_ages = self.reports.backlog_ages
            handling.cut_batches(terms, states, log, self.large.threshold, migration_ages, backlog_ages)
        selection = state_selection.select(states, terms, window, min_claims, per_year, self.excluded)
        self.selection = selection
        observed = {name: pooled.value for name, pooled in selection.pooled.items()}

        # 6. Draw thin ratios towards face value, and limit the mark-ups on the oldest claims.
        self.credibility = np.ones(selection.bands.shape)  # [segment, delay]
        self.credibility_by_ratio: Ratios = {}  # Only some ratios are given a credibility.
        self.credible_ratios = observed
        self.selected_ratios = observed
        if self.is_adjusted:
            self.credibility = state_credibility.credibility(states, selection, min_claims, per_year)
            weights = state_credibility.weights(self.credibility, selection.settlements, min_claims)
            weights |= state_credibility.side_weights(selection, self.prior_cost.max(0), min_claims)
            self.credibility_by_ratio = weights
            self.credible_ratios = state_credibility.credible(observed, weights)
            last_well_observed = state_credibility.well_observed(states, selection, min_claims)
            self.selected_ratios = state_credibility.bounded(
                self.credible_ratios, selection, last_well_observed, per_year
            )

    @cached_property
    def has_step(self) -> Flags:
        """`[segment, cohort, delay]`: this cell and the next are both known."""
        return ~np.isnan(self.states.paid_1 + following(self.states.paid_1))

    @cached_property
    def can_project(self) -> Flags:
        """`[segment]`: there is a step to learn from. Without estimates, a projection gives only timing."""
        if self.is_adjusted:
            has_experience = self.has_step.any((1, 2))
        else:
            has_experience = (self.selection.pooled["settle_ratio"].denominator > 0).any(1)
        can_project: Flags = (self.selection.oldest > 0) & has_experience
        return can_project

    @cached_property
    def runs(self) -> Flags:
        """`[segment]`: the transitional method gives a reserve."""
        return self.can_project & self.cohorts.has_estimates
