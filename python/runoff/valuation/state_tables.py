"""The transitional method's workings as tables."""

import numpy as np

from runoff.methods.arrays import Flags, divide
from runoff.methods.development import inflated
from runoff.methods.state_ratios import SIDE_RATIOS, SPLIT_RATIOS, ratio_terms
from runoff.tables import long_form
from runoff.valuation import build_up, state_findings
from runoff.valuation.state_run_off import PARTS
from runoff.valuation.transitional import Transitional


def record(method: Transitional) -> None:
    record_ratios(method)
    state_findings.note_all(method, guarded=record_selections(method))
    build_up.record_claims(method)
    if method.runs.any():
        record_projection(method)


def record_ratios(method: Transitional) -> None:
    c = method.cohorts
    axes = {"segment": c.segments, "origin_month": c.origins, "delay": np.arange(len(c.origins))}
    for name, (top, bottom) in ratio_terms(c.states, c.per_year).items():
        if name not in SPLIT_RATIOS:
            # Side flows are rare, and a row for each cell without one would swamp the rest.
            shown = ~np.isnan(top) & ((top != 0) | ((bottom != 0) & (name not in SIDE_RATIOS)))
            method.context.frames["state_ratios"].append(
                long_form(
                    axes,
                    shown & method.fit.has_estimates[:, None, None],
                    ratio=name,
                    numerator=top,
                    denominator=bottom,
                    period=c.valuation - (c.states.age - 1) * c.grain,
                )
            )


def record_selections(method: Transitional) -> Flags:
    """Gives back the `[segment, delay]` at which the run-off guard changed a ratio."""
    c, fit, selection = method.cohorts, method.fit, method.fit.selection
    delay, (before_guard, rows) = np.arange(len(c.origins)), fit.overridden
    shown = method.runs[:, None] & (delay <= selection.oldest[:, None])
    span = np.where(selection.all_history, "all history", f"last {fit.window * c.grain} months")
    span = np.char.add(span, np.where(fit.restated, ", restated for a shift in estimates", ""))
    span = np.char.add(span, np.where(fit.purged.any(1), ", restated for a purge", ""))
    span = np.char.add(span, np.where(fit.excluded.any((1, 2)), ", after exclusions", ""))
    guarded = np.zeros(shown.shape, bool)
    for name, pooled in selection.pooled.items():
        source = np.repeat(np.char.add("observed: ", span).astype(object)[:, None], len(delay), 1)
        source[pooled.denominator <= 0] = "no experience"
        reason = np.full(source.shape, None)
        limited = (fit.selected[name] != fit.credible[name]) & ~rows[name].astype(bool)
        for at in zip(*np.nonzero(rows[name]), strict=True):
            source[at], reason[at] = f"override: {rows[name][at].place}", rows[name][at]["reason"]
        changed = shown & (limited | (fit.ratios[name] != before_guard[name])) & (name not in SIDE_RATIOS)
        source[changed] = "run-off guard"
        guarded |= changed
        method.context.frames["state_selections"].append(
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
            )
        )
    return guarded


def record_projection(method: Transitional) -> None:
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
    method.context.frames["state_projection"].append(
        long_form(
            {"segment": c.segments, "origin_month": c.origins, "period": c.valuation + ahead * c.grain},
            live,
            delay=np.arange(len(c.origins))[::-1, None] + ahead,
            **columns,
        )
    )
