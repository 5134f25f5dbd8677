"""How far the outcome might fall from the transitional reserve, from the claims' own surprises."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from runoff.methods import large_claims, state_credibility, state_risk
from runoff.methods.arrays import Floats, divide, with_total
from runoff.methods.state_projection import RunOff
from runoff.valuation.book import Triangles
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME, PARTS
from runoff.valuation.transitional.unreported import StateReserve

_BLOCK_MONTHS = 6
# These were set on simulated books, so that the 90% range holds about 90% of outcomes.
_LARGE_CLAIM_ERROR = 0.4  # of the estimate above the threshold, for each claim
_ERRORS_TO_95 = 1.5  # standard errors that the one-in-twenty large claim stands for
_CATASTROPHE_ERROR = 0.15  # of its reserve, as its claims are unlike any before
_CATASTROPHE_COUNT_ERROR = 0.25  # of its unreported claims, as they come at a pace of their own
_DOUBT_ERRORS = 1.25  # that an undecided event stands for, so that the range holds the reserve either way
_LATE_COUNT_ERROR = 0.08  # of the unreported claims, for their reporting pattern


@dataclass(frozen=True)
class ClaimRisk:
    reserve: Floats  # [segment, origin]
    process_variance: Floats  # likewise
    influence: Floats  # [segment, block of calendar time], through the ratios
    other_variance: Floats  # [segment]: the rest of what moves all origins together

    @property
    def errors(self) -> Floats:
        size = np.abs(self.reserve)
        share = with_total(divide(size, size.sum(1, keepdims=True), 0.0))
        together = np.nansum(self.influence**2, 1) + self.other_variance
        return np.sqrt(with_total(self.process_variance).clip(0) + share**2 * together[:, None])


def claim_risks(bases: Iterable[tuple[StateReserve, Triangles]]) -> Iterator[ClaimRisk]:
    """For one fit of the method, on each basis."""
    of_reported = None
    for states, triangles in bases:
        method = states.method
        claim_size = _claim_size(method)
        by_part, influence, together = of_reported = of_reported or _reported_risk(method, claim_size)
        process = sum(
            np.abs(method.by_origin(part, variance, triangles)) for part, variance in by_part.items()
        )
        reserve, late = states.cash.sum(-1), np.abs(states.unreported_cash.sum(-1))
        # Unreported claims are costed from the same ratios, so they share the parameter risk.
        scale = 1 + divide(late.sum(1), np.abs(method.reserve).sum(1), 0.0).clip(max=3)
        together = (
            together * scale**2 + state_risk.model_variance(method.experience.shift) * reserve.sum(1) ** 2
        )
        together += (_LATE_COUNT_ERROR * late.sum(1)) ** 2 + _event_variance(states)
        share = divide(np.abs(reserve), np.abs(reserve).sum(1, keepdims=True), 0.0)
        process = process + late * claim_size[:, None] + share * _future_large_variance(states)[:, None]
        yield ClaimRisk(reserve, process, influence * scale[:, None], together)


def _event_variance(states: StateReserve) -> Floats:
    """[segment]: of what is allowed for events, and of what would be if those that are undecided were so."""
    method, reports, late = states.method, states.method.experience.reports, states.unreported
    reported = (method.loaded["open"] * reports.in_surges + method.loaded.get(CATASTROPHE, 0)).sum(1)
    unreported = states.late_catastrophes.sum(1) + (late.of_surges.sum(1) if late else 0)
    variance: Floats = (_CATASTROPHE_ERROR * (reported + unreported)) ** 2 + (
        _CATASTROPHE_COUNT_ERROR * unreported
    ) ** 2
    variance += (states.for_events()[1] / _DOUBT_ERRORS) ** 2
    if late:
        variance += reports.backlogs.variance * late.each**2
    if method.annuities:
        variance += (method.annuities.error * method.loaded[LIFETIME].sum(1)) ** 2
    return variance


def _future_large_variance(states: StateReserve) -> Floats:
    """[segment]: of the claims that the loadings stand for."""
    method, large = states.method, states.method.experience.large
    loaded = [(method.loadings[part], method.loaded[part]) for part in PARTS]
    loaded += [(states.unreported.loading, states.unreported_cash.sum(-1))] if states.unreported else []
    amounts = [np.abs(reserve.sum(1)) * loading.share / (1 + loading.share) for loading, reserve in loaded]
    as_seen = sum(amount * loading.typical for amount, (loading, _) in zip(amounts, loaded, strict=True))
    past = large_claims.recurring(
        method.large_excess * ~large.excluded, large.latest.segment, large.threshold
    )
    worst = large_claims.one_in_twenty(past, large.latest.segment, large.threshold, np.sum(amounts, 0))
    return np.maximum(as_seen, (worst / _ERRORS_TO_95) ** 2)


def _claim_size(method: Transitional) -> Floats:
    """[segment]: the average claim weighted by size: a compound Poisson total's variance over its mean."""
    reports = method.experience.reports
    return state_risk.dispersion(method.cohort_cost * ~reports.in_surges, reports.count * ~reports.in_surges)


def _reported_risk(method: Transitional, claim_size: Floats) -> tuple[dict[str, Floats], Floats, Floats]:
    """Process variance `[segment, cohort]` by part; the blocks' influence; and other parameter variance."""
    experience, reserves, delay = method.experience, method.reserves, method.cohorts.delay
    states, selection, large = experience.states, experience.selection, experience.large

    # The surprises that the cells show.
    after_settling = reserves["open"] - method.held.estimates.sum(-1) * method.per_estimate
    side_flows, block = (
        reserves["closed"] + reserves["late"] + after_settling,
        max(_BLOCK_MONTHS // method.cohorts.grain, 1),
    )
    exposed = RunOff(np.zeros(0), method.open_estimates[None])
    risk = state_risk.measure(states, selection, method.ratios, exposed, side_flows, block)

    # Where few claims have settled, those understate the surprises to come.
    thin = np.maximum(1 - selection.settlements / experience.least, 0)[:, delay] * experience.is_adjusted
    squares = divide(
        states.diagonal(states.estimate_1) ** 2, np.maximum(states.diagonal(states.open_count), 1)
    )
    on_open = risk.process_variance + thin * state_credibility.FEW_CLAIMS_ERROR * squares
    unlearnt = np.sqrt(1 - experience.credibility)[:, delay] * state_credibility.USUAL_DEVELOPMENT
    together = risk.side_variance + (unlearnt * reserves["open"]).sum(1) ** 2

    # Nor do they show large claims above the limit, claims that are valued by count, or the loadings.
    above_limit = np.maximum(np.abs(large.latest.estimate_after) - large.limit, 0) * ~large.is_lifetime
    on_open += method.held.of_large((_LARGE_CLAIM_ERROR * above_limit) ** 2).sum(-1)
    on_placeholders = np.abs(reserves["placeholder"]) * claim_size[:, None]
    waiting, moved_on = method.held.placeholders.sum((0, 2, 3)), experience.rates.experience.sum(0)
    together += on_placeholders.sum(1) * waiting / (moved_on + 1)
    for part, loading in method.loadings.items():
        expected = np.abs(reserves[part]).sum(1) * loading.share
        together += expected**2 * divide(loading.typical, loading.past, 0.0)

    uplift = method.inflation_uplift[:, None]
    process = {"open": on_open * uplift**2, "placeholder": on_placeholders * uplift**2}
    if method.annuities:
        process[LIFETIME] = method.annuities.process_variance * method.uplift(method.payments[LIFETIME]) ** 2
    return process, risk.influence * uplift, together * uplift[:, 0] ** 2
