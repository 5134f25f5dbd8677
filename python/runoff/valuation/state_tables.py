"""The transitional method's workings as tables."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import Flags, divide
from runoff.methods.development import inflated
from runoff.methods.state_ratios import SIDE_RATIOS, SPLIT_RATIOS, ratio_terms
from runoff.tables import long_form
from runoff.valuation import build_up, state_findings
from runoff.valuation.claims import Cohorts
from runoff.valuation.outputs import Output, Rows
from runoff.valuation.state_run_off import PARTS
from runoff.valuation.transitional import Transitional


def workings(method: Transitional) -> Iterator[Output]:
    fit = method.fit
    yield from [*fit.exclusions, *fit.overridden.applied]
    yield from _selections(method)
    yield from state_findings.findings(method, np.any([_guarded(method, name) for name in fit.ratios], 0))
    yield from build_up.claim_shares(method)
    if method.runs.any():
        yield from _projection(method)


def observed_ratios(c: Cohorts) -> Iterator[Rows]:
    """Exactly Lovick's, whatever the judgement."""
    axes = {"segment": c.segments, "origin_month": c.origins, "delay": np.arange(len(c.origins))}
    for name, (top, bottom) in ratio_terms(c.states, c.per_year).items():
        if name not in SPLIT_RATIOS:
            # Side flows are rare, and a row for each cell without one would swamp the rest.
            shown = ~np.isnan(top) & ((top != 0) | ((bottom != 0) & (name not in SIDE_RATIOS)))
            yield Rows(
                "state_ratios",
                long_form(
                    axes,
                    shown & c.has_estimates[:, None, None],
                    ratio=name,
                    numerator=top,
                    denominator=bottom,
                    period=c.valuation - (c.states.age - 1) * c.grain,
                ),
            )


def _shown(method: Transitional) -> Flags:
    """[segment, delay]"""
    delay = np.arange(len(method.cohorts.origins))
    shown: Flags = method.runs[:, None] & (delay <= method.fit.selection.oldest[:, None])
    return shown


def _guarded(method: Transitional, ratio: str) -> Flags:
    """[segment, delay]: the run-off guard changed this ratio."""
    fit = method.fit
    limited = (fit.selected[ratio] != fit.credible[ratio]) & ~fit.overridden.rows[ratio].astype(bool)
    changed: Flags = limited | (fit.ratios[ratio] != fit.overridden.ratios[ratio])
    return _shown(method) & changed & (ratio not in SIDE_RATIOS)


def _selections(method: Transitional) -> Iterator[Rows]:
    c, fit, selection = method.cohorts, method.fit, method.fit.selection
    delay, rows, shown = np.arange(len(c.origins)), fit.overridden.rows, _shown(method)
    span = np.where(selection.all_history, "all history", f"last {fit.window * c.grain} months")
    span = np.char.add(span, np.where(fit.restated, ", restated for a shift in estimates", ""))
    span = np.char.add(span, np.where(fit.purged.any(1), ", restated for a purge", ""))
    span = np.char.add(span, np.where(fit.excluded.any((1, 2)), ", after exclusions", ""))
    for name, pooled in selection.pooled.items():
        source = np.repeat(np.char.add("observed: ", span).astype(object)[:, None], len(delay), 1)
        source[pooled.denominator <= 0] = "no experience"
        reason = np.full(source.shape, None)
        for at in zip(*np.nonzero(rows[name]), strict=True):
            source[at], reason[at] = f"override: {rows[name][at].place}", rows[name][at]["reason"]
        source[_guarded(method, name)] = "run-off guard"
        yield Rows(
            "state_selections",
            long_form(
                {"segment": c.segments, "delay": delay},
                shown,
                ratio=name,
                value=fit.ratios[name],
                source=source,
                reason=reason,
                numerator=pooled.numerator,
                denominator=pooled.denominator,
                first_delay=pooled.first_delay,
                last_delay=pooled.last_delay,
                settlements=selection.settlements,
                credibility=fit.weights.get(name, 1.0),
            ),
        )


def _projection(method: Transitional) -> Iterator[Rows]:
    """In the money of the day, so that the last cell less paid to date is the reserve."""
    c, cash = method.cohorts, method.reported_cash
    paid, estimate = np.zeros((2, 4, *cash.shape))
    for part in PARTS:
        run_off = method.run_offs[part]
        paid, estimate = paid + run_off.paid[..., 1:], estimate + run_off.estimate[..., 1:]
    total = c.states.diagonal(c.nominal_paid)[..., None] + np.cumsum(cash, -1)
    real_total = paid.sum(0)
    paid = paid * divide(total, real_total, 0.0)
    paid[3] += total * (real_total == 0)
    moving = (np.abs(cash) > 1e-9 * np.abs(total)) | (estimate != 0).any(0)
    live = np.flip(np.logical_or.accumulate(np.flip(moving, -1), -1), -1) & method.runs[:, None, None]
    ahead = np.arange(1, cash.shape[-1] + 1)
    columns = {
        f"{name}_{state + 1}": values[state]
        for name, values in (
            ("paid", paid),
            ("estimate", inflated(estimate.swapaxes(0, 1), method.rate, c.grain).swapaxes(0, 1)),
        )
        for state in range(4)
    }
    yield Rows(
        "state_projection",
        long_form(
            {"segment": c.segments, "origin_month": c.origins, "period": c.valuation + ahead * c.grain},
            live,
            delay=np.arange(len(c.origins))[::-1, None] + ahead,
            **columns,
        ),
    )
