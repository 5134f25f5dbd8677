"""The transitional method's workings as tables."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import Flags, divide
from runoff.methods.development import inflated
from runoff.methods.state_ratios import SIDE_RATIOS, SPLIT_RATIOS, ratio_terms
from runoff.valuation.book import Cohorts, Output, Rows
from runoff.valuation.transitional.findings import state_findings
from runoff.valuation.transitional.kinds_of_claim import claim_shares
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import PARTS, STATE_COUNT

_NEGLIGIBLE_SHARE = 1e-9  # A payment below this share of the paid to date does not prolong a projection.


def state_workings(method: Transitional) -> Iterator[Output]:
    yield from method.experience.applied_exclusions
    yield from method.overridden.applied
    yield from _selections(method)
    is_guarded = np.any([_is_guarded(method, ratio) for ratio in method.ratios], 0)
    yield from state_findings(method, is_guarded)
    yield from claim_shares(method)


def observed_ratios(cohorts: Cohorts) -> Iterator[Rows]:
    """Each cell's ratios exactly as Lovick defines them, whatever the judgement."""
    axes = {
        "segment": cohorts.segments,
        "origin_month": cohorts.origins,
        "delay": np.arange(len(cohorts.origins)),
    }
    for ratio, (numerator, denominator) in ratio_terms(cohorts.states, cohorts.per_year).items():
        if ratio in SPLIT_RATIOS:
            continue
        # Side flows are rare, and a row for each cell without a flow would swamp the other rows.
        has_amount = numerator != 0
        if ratio not in SIDE_RATIOS:
            has_amount |= denominator != 0
        yield Rows.of(
            "state_ratios",
            axes,
            ~np.isnan(numerator) & has_amount & cohorts.has_estimates[:, None, None],
            ratio=ratio,
            numerator=numerator,
            denominator=denominator,
            period=cohorts.valuation - (cohorts.states.age - 1) * cohorts.grain,
        )


def _is_shown(method: Transitional) -> Flags:
    """`[segment, delay]`: state_selections has a row for this delay."""
    delay = np.arange(len(method.cohorts.origins))
    is_shown: Flags = method.runs[:, None] & (delay <= method.experience.selection.oldest[:, None])
    return is_shown


def _is_guarded(method: Transitional, ratio: str) -> Flags:
    """`[segment, delay]`: the run-off guard changed this ratio, either before or after the overrides."""
    if ratio in SIDE_RATIOS:
        return np.zeros(method.ratios[ratio].shape, bool)
    experience = method.experience
    is_overridden = method.overridden.rows[ratio].astype(bool)
    changed_before = (experience.selected_ratios[ratio] != experience.credible_ratios[ratio]) & ~is_overridden
    changed_after = method.ratios[ratio] != method.overridden.ratios[ratio]
    is_guarded: Flags = _is_shown(method) & (changed_before | changed_after)
    return is_guarded


def _observed_sources(method: Transitional) -> np.ndarray:
    """`[segment]`: the words that say which experience the ratios were observed on."""
    experience = method.experience
    recent = f"observed: last {experience.window * method.cohorts.grain} months"
    sources = np.where(experience.selection.all_history, "observed: all history", recent).astype(object)
    sources[experience.is_restated] += ", restated for a shift in estimates"
    sources[experience.purged.any(1)] += ", restated for a purge"
    sources[experience.excluded_by_actuary.any((1, 2))] += ", after exclusions"
    sources[experience.reports.left_out.any((1, 2))] += ", without an event"
    return sources


def _selections(method: Transitional) -> Iterator[Rows]:
    cohorts, experience = method.cohorts, method.experience
    selection = experience.selection
    delay = np.arange(len(cohorts.origins))
    is_shown = _is_shown(method)
    observed_sources = _observed_sources(method)
    for ratio, pooled in selection.pooled.items():
        source = np.repeat(observed_sources[:, None], len(delay), 1)
        source[pooled.denominator <= 0] = "no experience"
        reason = np.full(source.shape, None)
        overrides = method.overridden.rows[ratio]
        for cell in zip(*np.nonzero(overrides), strict=True):
            source[cell] = f"override: {overrides[cell].location}"
            reason[cell] = overrides[cell]["reason"]
        source[_is_guarded(method, ratio)] = "run-off guard"
        yield Rows.of(
            "state_selections",
            {"segment": cohorts.segments, "delay": delay},
            is_shown,
            ratio=ratio,
            value=method.ratios[ratio],
            source=source,
            reason=reason,
            numerator=pooled.numerator,
            denominator=pooled.denominator,
            first_delay=pooled.first_delay,
            last_delay=pooled.last_delay,
            settlements=selection.settlements,
            credibility=experience.credibility_by_ratio.get(ratio, 1.0),
        )


def projected_states(method: Transitional) -> Iterator[Rows]:
    """The projection in the money of the day, so that the last cell less paid to date is the reserve."""
    cohorts = method.cohorts
    cash = np.asarray(sum(method.cash.values()))
    periods_ahead = np.arange(1, cash.shape[-1] + 1)
    paid, estimate = np.zeros((2, STATE_COUNT, *cash.shape))  # [state, segment, cohort, period]
    for name in PARTS:
        part = method.parts[name]
        steps = periods_ahead.clip(max=part.run_off.paid.shape[-1] - 1)
        paid[:, :, part.cohorts] += part.run_off.paid[..., steps]
        estimate[:, :, part.cohorts] += part.run_off.estimate[..., steps]

    # The nominal paid is shared among the states as the real paid is. With no real paid, state 4 takes it.
    nominal_paid = cohorts.states.diagonal(cohorts.nominal_paid)[..., None] + np.cumsum(cash, -1)
    real_paid = paid.sum(0)
    paid *= divide(nominal_paid, real_paid, 0.0)
    paid[3] += nominal_paid * (real_paid == 0)
    estimate *= inflated(np.ones(cash[:, :1].shape), method.inflation, cohorts.grain)

    # A cohort has rows up to the last period in which it pays anything or holds an estimate.
    is_active = (np.abs(cash) > _NEGLIGIBLE_SHARE * np.abs(nominal_paid)) | estimate.any(0)
    is_active_then_or_later = np.flip(np.logical_or.accumulate(np.flip(is_active, -1), -1), -1)
    is_shown = is_active_then_or_later & method.runs[:, None, None]
    axes = {
        "segment": cohorts.segments,
        "origin_month": cohorts.origins,
        "period": cohorts.valuation + periods_ahead * cohorts.grain,
    }
    columns = {f"paid_{state}": cells for state, cells in enumerate(paid, 1)}
    columns |= {f"estimate_{state}": cells for state, cells in enumerate(estimate, 1)}
    yield Rows.of("state_projection", axes, is_shown, delay=cohorts.delay[:, None] + periods_ahead, **columns)
