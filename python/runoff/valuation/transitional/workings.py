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
from runoff.valuation.transitional.run_off import PARTS


def state_workings(method: Transitional) -> Iterator[Output]:
    yield from [*method.experience.exclusions, *method.overridden.applied]
    yield from _selections(method)
    yield from state_findings(method, np.any([_guarded(method, name) for name in method.ratios], 0))
    yield from claim_shares(method)


def observed_ratios(cohorts: Cohorts) -> Iterator[Rows]:
    """Exactly Lovick's, whatever the judgement."""
    axes = {
        "segment": cohorts.segments,
        "origin_month": cohorts.origins,
        "delay": np.arange(len(cohorts.origins)),
    }
    for name, (top, bottom) in ratio_terms(cohorts.states, cohorts.per_year).items():
        if name not in SPLIT_RATIOS:
            # Side flows are rare, and a row for each cell without one would swamp the rest.
            shown = ~np.isnan(top) & ((top != 0) | ((bottom != 0) & (name not in SIDE_RATIOS)))
            yield Rows.of(
                "state_ratios",
                axes,
                shown & cohorts.has_estimates[:, None, None],
                ratio=name,
                numerator=top,
                denominator=bottom,
                period=cohorts.valuation - (cohorts.states.age - 1) * cohorts.grain,
            )


def _shown(method: Transitional) -> Flags:
    """[segment, delay]"""
    delay = np.arange(len(method.cohorts.origins))
    shown: Flags = method.runs[:, None] & (delay <= method.experience.selection.oldest[:, None])
    return shown


def _guarded(method: Transitional, ratio: str) -> Flags:
    """[segment, delay]: the run-off guard changed this ratio."""
    experience = method.experience
    limited = (experience.selected[ratio] != experience.credible[ratio]) & ~method.overridden.rows[
        ratio
    ].astype(bool)
    changed: Flags = limited | (method.ratios[ratio] != method.overridden.ratios[ratio])
    return _shown(method) & changed & (ratio not in SIDE_RATIOS)


def _selections(method: Transitional) -> Iterator[Rows]:
    cohorts, experience, selection = method.cohorts, method.experience, method.experience.selection
    delay, rows, shown = np.arange(len(cohorts.origins)), method.overridden.rows, _shown(method)
    span = np.where(selection.all_history, "all history", f"last {experience.window * cohorts.grain} months")
    span = np.char.add(span, np.where(experience.is_restated, ", restated for a shift in estimates", ""))
    span = np.char.add(span, np.where(experience.purged.any(1), ", restated for a purge", ""))
    span = np.char.add(span, np.where(experience.by_actuary.any((1, 2)), ", after exclusions", ""))
    span = np.char.add(span, np.where(experience.reports.left_out.any((1, 2)), ", without an event", ""))
    for name, pooled in selection.pooled.items():
        source = np.repeat(np.char.add("observed: ", span).astype(object)[:, None], len(delay), 1)
        source[pooled.denominator <= 0] = "no experience"
        reason = np.full(source.shape, None)
        for at in zip(*np.nonzero(rows[name]), strict=True):
            source[at], reason[at] = f"override: {rows[name][at].location}", rows[name][at]["reason"]
        source[_guarded(method, name)] = "run-off guard"
        yield Rows.of(
            "state_selections",
            {"segment": cohorts.segments, "delay": delay},
            shown,
            ratio=name,
            value=method.ratios[name],
            source=source,
            reason=reason,
            numerator=pooled.numerator,
            denominator=pooled.denominator,
            first_delay=pooled.first_delay,
            last_delay=pooled.last_delay,
            settlements=selection.settlements,
            credibility=experience.weights.get(name, 1.0),
        )


def projected_states(method: Transitional) -> Iterator[Rows]:
    """In the money of the day, so that the last cell less paid to date is the reserve."""
    cohorts, cash = method.cohorts, np.asarray(sum(method.cash.values()))
    paid, estimate = np.zeros((2, 4, *cash.shape))  # [state, segment, cohort, period]
    for part in (method.parts[name] for name in PARTS):
        steps = np.arange(1, cash.shape[-1] + 1).clip(max=part.run_off.paid.shape[-1] - 1)
        paid[:, :, part.cohorts] += part.run_off.paid[..., steps]
        estimate[:, :, part.cohorts] += part.run_off.estimate[..., steps]
    total, real_total = (
        cohorts.states.diagonal(cohorts.nominal_paid)[..., None] + np.cumsum(cash, -1),
        paid.sum(0),
    )
    paid *= divide(total, real_total, 0.0)
    paid[3] += total * (real_total == 0)
    estimate *= inflated(np.ones(cash[:, :1].shape), method.inflation, cohorts.grain)

    moving = (np.abs(cash) > 1e-9 * np.abs(total)) | estimate.any(0)
    live = np.flip(np.logical_or.accumulate(np.flip(moving, -1), -1), -1) & method.runs[:, None, None]
    ahead = np.arange(1, cash.shape[-1] + 1)
    axes = {
        "segment": cohorts.segments,
        "origin_month": cohorts.origins,
        "period": cohorts.valuation + ahead * cohorts.grain,
    }
    states = {
        f"{name}_{state + 1}": own[state]
        for name, own in (("paid", paid), ("estimate", estimate))
        for state in range(4)
    }
    yield Rows.of("state_projection", axes, live, delay=cohorts.delay[:, None] + ahead, **states)
