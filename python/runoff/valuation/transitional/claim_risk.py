"""How far the outcome might fall from the transitional reserve, judged by the claims' past surprises."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runoff.methods import large_claims, state_credibility, state_risk
from runoff.methods.arrays import Floats, divide, with_total
from runoff.methods.state_projection import RunOff
from runoff.valuation.book import Triangles
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME, PARTS
from runoff.valuation.transitional.unreported import StateReserve

_BLOCK_MONTHS = 6
# Unreported claims scale up the parameter risk by their reserve, up to this multiple of the reported reserve.
_MAX_UNREPORTED_MULTIPLE = 3

# The rest were set on simulated books, so that the 90% range holds about 90% of outcomes.
# Each large claim has this error, as a share of its estimate above the threshold.
_LARGE_CLAIM_ERROR = 0.4
# The one-in-twenty large claim counts as this many standard errors.
_ERRORS_TO_95 = 1.5
# A catastrophe's reserve has this relative error, because its claims are unlike any before.
_CATASTROPHE_ERROR = 0.15
# Its unreported claims have this further error, because they are reported at a different pace.
_CATASTROPHE_COUNT_ERROR = 0.25
# An undecided event counts as this many standard errors, so that the range holds the reserve either way.
_UNDECIDED_EVENT_ERRORS = 1.25
# Unreported claims have this relative error from their reporting pattern.
_LATE_COUNT_ERROR = 0.08


@dataclass(frozen=True)
class ClaimRisk:
    reserve: Floats  # [segment, origin]
    process_variance: Floats  # [segment, origin]
    influence: Floats  # [segment, block of calendar time]: each block's effect through the ratios
    other_variance: Floats  # [segment]: the rest of the variance that moves all origins together

    @property
    def errors(self) -> Floats:
        """`[segment, origin]`: the standard errors, followed by the standard error of the total."""
        size = np.abs(self.reserve)
        share = with_total(divide(size, size.sum(1, keepdims=True), 0.0))
        common_variance = np.nansum(self.influence**2, 1) + self.other_variance
        return np.sqrt(with_total(self.process_variance).clip(0) + share**2 * common_variance[:, None])


class _ReportedRisk(NamedTuple):
    """The risk of reported claims, which is the same on each basis."""

    process_variance: dict[str, Floats]  # by part, `[segment, cohort]`
    influence: Floats  # [segment, block of calendar time]
    other_variance: Floats  # [segment]: the parameter variance that `influence` omits


def claim_risks(bases: Iterable[tuple[StateReserve, Triangles]]) -> Iterator[ClaimRisk]:
    """The risk on each basis. All the bases must come from one fit of the method."""
    reported = None
    for states, triangles in bases:
        method = states.method
        claim_size = _claim_size(method)
        if reported is None:
            reported = _reported_risk(method, claim_size)
        reserve = states.cash.sum(-1)
        unreported_reserve = np.abs(states.unreported_cash.sum(-1))

        # Unreported claims are costed from the same ratios, so they share the parameter risk.
        unreported_multiple = divide(unreported_reserve.sum(1), np.abs(method.reserve).sum(1), 0.0)
        scale = 1 + unreported_multiple.clip(max=_MAX_UNREPORTED_MULTIPLE)
        model_variance = state_risk.model_variance(method.experience.shift) * reserve.sum(1) ** 2
        other_variance = reported.other_variance * scale**2 + model_variance
        other_variance += (_LATE_COUNT_ERROR * unreported_reserve.sum(1)) ** 2 + _event_variance(states)

        reported_variance = sum(
            np.abs(method.by_origin(part, variance, triangles))
            for part, variance in reported.process_variance.items()
        )
        unreported_variance = unreported_reserve * claim_size[:, None]
        origin_share = divide(np.abs(reserve), np.abs(reserve).sum(1, keepdims=True), 0.0)
        large_variance = origin_share * _future_large_variance(states)[:, None]
        process_variance = reported_variance + unreported_variance + large_variance
        yield ClaimRisk(reserve, process_variance, reported.influence * scale[:, None], other_variance)


def _event_variance(states: StateReserve) -> Floats:
    """`[segment]`: the variance of the allowance for events, and of what undecided events would add."""
    method = states.method
    reports = method.experience.reports

    # Surges and named catastrophes have the same errors.
    reported_by_cohort = method.loaded["open"] * reports.is_surge_cohort + method.loaded.get(CATASTROPHE, 0)
    reported_reserve = reported_by_cohort.sum(1)
    unreported_reserve = states.unreported_catastrophe_reserve.sum(1)
    if states.unreported:
        unreported_reserve += states.unreported.surge_cost.sum(1)
    variance: Floats = (_CATASTROPHE_ERROR * (reported_reserve + unreported_reserve)) ** 2
    variance += (_CATASTROPHE_COUNT_ERROR * unreported_reserve) ** 2

    _, undecided_reserve = states.event_reserve()
    variance += (undecided_reserve / _UNDECIDED_EVENT_ERRORS) ** 2
    if states.unreported:
        variance += reports.backlogs.variance * states.unreported.cost_per_backlog_claim**2
    if method.annuities:
        variance += (method.annuities.error * method.loaded[LIFETIME].sum(1)) ** 2
    return variance


def _future_large_variance(states: StateReserve) -> Floats:
    """`[segment]`: the variance of the future large claims that the loadings allow for."""
    method = states.method
    large = method.experience.large
    loaded_reserves = [(method.loadings[part], method.loaded[part]) for part in PARTS]
    if states.unreported:
        loaded_reserves.append((states.unreported.loading, states.unreported_cash.sum(-1)))

    amounts = []
    observed_variance = np.zeros(len(states.cash))
    for loading, reserve in loaded_reserves:
        amount = np.abs(reserve.sum(1)) * loading.share / (1 + loading.share)
        amounts.append(amount)
        observed_variance += amount * loading.typical_excess
    expected_excess = np.sum(amounts, 0)

    segment = large.latest.segment
    past_excess = large_claims.recurring(method.large_excess * ~large.is_excluded, segment, large.threshold)
    one_in_twenty = large_claims.one_in_twenty(past_excess, segment, large.threshold, expected_excess)
    return np.maximum(observed_variance, (one_in_twenty / _ERRORS_TO_95) ** 2)


def _claim_size(method: Transitional) -> Floats:
    """`[segment]`: the average claim weighted by size: a compound Poisson total's variance over its mean."""
    reports = method.experience.reports
    is_ordinary = ~reports.is_surge_cohort
    return state_risk.dispersion(method.cohort_cost * is_ordinary, reports.count * is_ordinary)


def _reported_risk(method: Transitional, claim_size: Floats) -> _ReportedRisk:
    experience = method.experience
    states, selection, large = experience.states, experience.selection, experience.large
    reserves = method.reserves
    delay = method.cohorts.delay

    # Measure the surprises that the cells show.
    side_flows = reserves["closed"] + reserves["late"] + method.reserve_after_settling
    block_periods = max(_BLOCK_MONTHS // method.cohorts.grain, 1)
    exposed = RunOff(np.zeros(0), method.open_estimates[None])
    risk = state_risk.measure(states, selection, method.ratios, exposed, side_flows, block_periods)

    # Where few claims have settled, the cells understate the surprises to come.
    open_variance = risk.process_variance
    if experience.is_adjusted:
        thinness = np.maximum(1 - selection.settlements / experience.min_claims, 0)[:, delay]
        open_count = np.maximum(states.diagonal(states.open_count), 1)
        squared_estimates = divide(states.diagonal(states.estimate_1) ** 2, open_count)
        open_variance = open_variance + thinness * state_credibility.FEW_CLAIMS_ERROR * squared_estimates
    prior_error = np.sqrt(1 - experience.credibility)[:, delay] * state_credibility.USUAL_DEVELOPMENT
    other_variance = risk.side_variance + (prior_error * reserves["open"]).sum(1) ** 2

    # The cells also omit large claims above the limit, claims that are valued by count, and the loadings.
    above_limit = np.maximum(np.abs(large.latest.estimate_after) - large.limit, 0) * ~large.is_lifetime
    open_variance = open_variance + method.today.sum_large((_LARGE_CLAIM_ERROR * above_limit) ** 2).sum(-1)
    placeholder_variance = np.abs(reserves["placeholder"]) * claim_size[:, None]
    placeholder_count = method.today.placeholders.sum((0, 2, 3))
    moved_on_count = experience.placeholder_rates.experience.sum(0)
    other_variance += placeholder_variance.sum(1) * placeholder_count / (moved_on_count + 1)
    for part, loading in method.loadings.items():
        expected_excess = np.abs(reserves[part]).sum(1) * loading.share
        other_variance += expected_excess**2 * divide(loading.typical_excess, loading.past_excess, 0.0)

    uplift = method.inflation_uplift[:, None]
    process_variance = {"open": open_variance * uplift**2, "placeholder": placeholder_variance * uplift**2}
    if method.annuities:
        lifetime_uplift = method.uplift(method.payments[LIFETIME])
        process_variance[LIFETIME] = method.annuities.process_variance * lifetime_uplift**2
    return _ReportedRisk(process_variance, risk.influence * uplift, other_variance * uplift[:, 0] ** 2)
