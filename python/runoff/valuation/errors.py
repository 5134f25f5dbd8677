"""Each method's own standard error, `[segment, origin + 1]`, with the segment's total last."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from runoff.methods import large_claims, mack, state_credibility, state_risk
from runoff.methods.arrays import Floats, at_delay, divide, latest, latest_delay
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context
from runoff.valuation.state_run_off import PARTS
from runoff.valuation.transitional import Transitional
from runoff.valuation.triangles import Triangles
from runoff.valuation.unreported import StateReserve
from runoff.valuation.variants import chain_ladder_of

MEASURES = ("paid", "incurred")
_BLOCK_MONTHS = 6
# These were set on simulated books, so that the 90% range holds about 90% of outcomes.
_LARGE_CLAIM_ERROR = 0.4  # of the estimate above the threshold, for each claim
_ERRORS_TO_95 = 1.5  # standard errors that the one-in-twenty large claim stands for
_LATE_COUNT_ERROR = 0.08  # of the unreported claims, for their reporting pattern


def with_total(by_origin: Floats) -> Floats:
    total = np.where(np.isnan(by_origin).all(-1), np.nan, np.nansum(by_origin, -1))
    return np.concatenate([by_origin, total[..., None]], -1)


def own_errors(found: Estimates, context: Context) -> dict[str, Floats]:
    """For paid, incurred and, given claims, the transitional method."""
    errors = {measure: mack_errors(found, measure, context, one_year=False) for measure in MEASURES}
    if found.states:
        runs = found.states.method.runs[:, None]
        errors["transitional"] = np.where(runs, claim_risk(found.states, found.triangles).errors, np.nan)
    return errors


def mack_errors(found: Estimates, measure: str, context: Context, one_year: bool) -> Floats:
    errors = np.full((len(found.triangles.segments), len(found.triangles.origins) + 1), np.nan)
    for members, origins, methods in found.groups:
        t = methods.t
        if not t.has(measure).any() or t.delays < 2:
            continue
        pattern = methods.pattern(chain_ladder_of(measure))
        triangle, delay = pattern.triangle, latest_delay(pattern.triangle)
        start = latest(triangle) * np.where(t.finished, 1, at_delay(t.exposed(t.delays)[:, None], delay))
        sigma2 = mack.variances(triangle, pattern.used, context.settings.mack_sigma)
        within = t.per_year if one_year else None
        has_tail = not one_year and (pattern.selected[:, t.delays - 1 :] != 1).any()
        tail = mack.tail_doubt(triangle, pattern.used, pattern.selected, sigma2) if has_tail else None
        result = mack.standard_errors(
            triangle, pattern.used, pattern.selected, start, delay, sigma2, within, tail
        )
        errors[members, :-1] = 0.0
        errors[members, origins], errors[members, -1] = result.by_origin, result.total
    return errors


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


def claim_risk(states: StateReserve, t: Triangles) -> ClaimRisk:
    method = states.method
    by_part, influence, together = _reported_risk(method)
    process = sum(np.abs(method.by_origin(part, variance, t)) for part, variance in by_part.items())
    reserve, late = states.cash.sum(-1), np.abs(states.unreported_cash.sum(-1))
    # Unreported claims are costed from the same ratios, so they share the parameter risk.
    scale = 1 + divide(late.sum(1), np.abs(method.reported_cash.sum(-1)).sum(1), 0.0).clip(max=3)
    together = together * scale**2 + state_risk.model_variance(method.fit.shift) * reserve.sum(1) ** 2
    if states.unreported:
        process = process + late * _claim_size(method)[:, None]
        together += (_LATE_COUNT_ERROR * late.sum(1)) ** 2
    share = divide(np.abs(reserve), np.abs(reserve).sum(1, keepdims=True), 0.0)
    process = process + share * _future_large_variance(states)[:, None]
    return ClaimRisk(reserve, np.asarray(process), influence * scale[:, None], together)


def _future_large_variance(states: StateReserve) -> Floats:
    """[segment]: of the claims that the loadings stand for."""
    method, large = states.method, states.method.fit.large
    loaded = [(method.loadings[part], method.cash[part]) for part in PARTS]
    loaded += [(states.unreported.loading, states.unreported_cash)] if states.unreported else []
    amounts = [np.abs(cash.sum((1, 2))) * loading.share / (1 + loading.share) for loading, cash in loaded]
    as_seen = sum(amount * loading.typical for amount, (loading, _) in zip(amounts, loaded, strict=True))
    past = large_claims.recurring(
        method.large_excess * ~large.excluded, large.latest.segment, large.threshold
    )
    worst = large_claims.one_in_twenty(past, large.latest.segment, large.threshold, np.sum(amounts, 0))
    return np.maximum(as_seen, (worst / _ERRORS_TO_95) ** 2)


def _claim_size(method: Transitional) -> Floats:
    """[segment]: the average claim weighted by size: a compound Poisson total's variance over its mean."""
    s = method.cohorts.states
    reserve = method.cohort_cost - s.diagonal(s.paid_1 + s.paid_3 + s.paid_4)
    return state_risk.cost_dispersion(s, reserve, s.periods)


@lru_cache(1)  # both bases ask in turn
def _reported_risk(method: Transitional) -> tuple[dict[str, Floats], Floats, Floats]:
    """Process variance `[segment, cohort]` by part; the blocks' influence; other parameter variance."""
    fit, s = method.fit, method.fit.states
    real = {part: method.payments[part].sum(-1) for part in PARTS}
    block = max(_BLOCK_MONTHS // method.cohorts.grain, 1)
    after_settling = real["open"] - method.held.estimates.sum(-1) * fit.cost_per_estimate[:, method.delay]
    side_flows = real["closed"] + real["late"] + after_settling
    risk = state_risk.measure(s, fit.selection, fit.ratios, method.run_offs["open"], side_flows, block)
    variance = {part: np.zeros(real[part].shape) for part in PARTS}
    together = risk.side_variance

    # Where few claims have settled, the surprises so far understate those to come.
    thin = np.maximum(1 - fit.selection.settlements / fit.least, 0)[:, method.delay] * fit.adjusted
    each = divide(s.diagonal(s.estimate_1) ** 2, np.maximum(s.diagonal(s.open_count), 1))
    variance["open"] = risk.process_variance + thin * state_credibility.FEW_CLAIMS_ERROR * each
    unlearnt = np.sqrt(1 - fit.credibility)[:, method.delay] * state_credibility.USUAL_DEVELOPMENT
    together = together + (unlearnt * real["open"]).sum(1) ** 2

    large = fit.large.latest
    above = np.maximum(np.abs(large.estimate_after) - fit.large.limit, 0)
    variance["open"] += method.held.of_large((_LARGE_CLAIM_ERROR * above) ** 2).sum(-1)

    size, by_count = _claim_size(method), np.abs(real["placeholder"])
    variance["placeholder"] += by_count * size[:, None]
    waiting = method.held.placeholders.sum((0, 2, 3))
    together = together + by_count.sum(1) * size * waiting / (fit.rates.experience.sum(0) + 1)

    for part, loading in method.loadings.items():
        expected = np.abs(real[part]) * loading.share[:, None]
        together = together + expected.sum(1) ** 2 * divide(loading.typical, loading.past, 0.0)
    uplift = method.inflation_uplift
    return (
        {part: own * uplift[:, None] ** 2 for part, own in variance.items()},
        risk.influence * uplift[:, None],
        together * uplift**2,
    )
