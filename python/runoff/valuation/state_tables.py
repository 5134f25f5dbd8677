"""The transitional method's workings as tables, and its findings."""

import numpy as np

from runoff.methods.arrays import divide
from runoff.methods.development import inflated
from runoff.methods.state_ratios import SIDE_RATIOS, SPLIT_RATIOS, ratio_terms
from runoff.periods import first_day
from runoff.tables import long_form
from runoff.valuation.transitional import Transitional
from runoff.valuation.triangle_methods import TRANSITIONAL


def record_ratios(method: Transitional) -> None:
    c = method.cohorts
    axes = {"segment": c.segments, "origin_month": c.origins, "delay": np.arange(len(c.origins))}
    observed = ratio_terms(c.states, c.per_year) if method.restated.any() else method.terms
    for name, (top, bottom) in observed.items():
        if name not in SPLIT_RATIOS:
            # Side flows are rare, and a row for each cell without one would swamp the rest.
            shown = ~np.isnan(top) & ((top != 0) | ((bottom != 0) & (name not in SIDE_RATIOS)))
            method.context.frames["state_ratios"].append(
                long_form(
                    axes,
                    shown & method.has_estimates[:, None, None],
                    ratio=name,
                    numerator=top,
                    denominator=bottom,
                    period=c.valuation - (c.states.age - 1) * c.grain,
                )
            )


def record_selections(method: Transitional) -> None:
    c, selection = method.cohorts, method.selection
    delay, (before_guard, rows) = np.arange(len(c.origins)), method.overridden
    shown = method.runs[:, None] & (delay <= selection.oldest[:, None])
    span = np.where(selection.all_history, "all history", f"last {method.window * c.grain} months")
    span = np.char.add(span, np.where(method.restated, ", restated for a shift in estimates", ""))
    guarded = np.zeros(len(c.segments), bool)
    for name, pooled in selection.pooled.items():
        source = np.repeat(np.char.add("observed: ", span).astype(object)[:, None], len(delay), 1)
        source[pooled.denominator <= 0] = "no experience"
        reason = np.full(source.shape, None)
        for at in zip(*np.nonzero(rows[name]), strict=True):
            source[at], reason[at] = f"override: {rows[name][at].place}", rows[name][at]["reason"]
        changed = shown & (method.ratios[name] != before_guard[name]) & (name not in SIDE_RATIOS)
        source[changed] = "run-off guard"
        guarded |= changed.any(1)
        method.context.frames["state_selections"].append(
            long_form(
                {"segment": c.segments, "delay": delay},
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
            )
        )
    _note_selection(method, guarded)
    _note_shift(method)


def _note_shift(method: Transitional) -> None:
    c, shift = method.cohorts, method.shift

    def message(i: int) -> str:
        start = first_day(c.valuation - (len(c.origins) - 1 - shift.start[i]) * c.grain)
        treatment = (
            "The transitional method restates earlier experience to today's level"
            if method.restated[i]
            else "restate_estimates is off, so the transitional method expects it to recur"
        )
        return (
            f"Case estimates were revised by {shift.size[i]:+.0%} across the book from {start:%Y-%m}. "
            f"Settlements suggest that {shift.practice[i]:.0%} of that is a change of practice and "
            f"the rest real cost. {treatment}; methods on incurred are distorted."
        )

    method.context.note(c.segments, method.runs & (shift.start >= 0), "warning", "estimates_shifted", message)


def _note_selection(method: Transitional, guarded: np.ndarray) -> None:
    context, segments, selection = method.context, method.cohorts.segments, method.selection
    name, least = TRANSITIONAL["report"], context.settings.state_min_claims
    settled = (np.nan_to_num(method.states.settling_count) * selection.recent).sum((1, 2))
    for where, code, message in (
        (
            ~method.has_estimates,
            "method_not_run",
            "The transitional method cannot run: it needs case estimates on open claims, and there are none.",
        ),
        (
            method.has_estimates & ~method.runs,
            "method_not_run",
            "The transitional method cannot run: no claim with a case estimate has been seen to settle.",
        ),
        (
            method.runs & (settled < least),
            "few_settlements",
            f"The transitional ratios rest on fewer than {least} settlements.",
        ),
        (
            guarded,
            "run_off_guard",
            "The oldest delay's ratios would not run the estimates down, so beyond it estimates are no "
            "longer marked up and fall by at least a tenth a year.",
        ),
    ):
        context.note(segments, where, "warning", code, message, method=name)
    message = "Recent periods hold too few settlements, so the transitional ratios use all history."
    thin = method.runs & selection.all_history & (settled >= least) & (selection.oldest > method.window)
    context.note(segments, thin, "info", "window_widened", message, method=name)
    indexed, stated = context.prices.indexed(segments), context.settings.future_inflation
    context.note(
        segments,
        method.runs & ~indexed & bool(stated),
        "warning",
        "inflation_on_top",
        "There is no inflation index, so past inflation is still in the transitional ratios and "
        "future_inflation comes on top of it.",
        method=name,
    )


def record_projection(method: Transitional) -> None:
    """In the money of the day, so that the last cell less paid to date is the reserve."""
    c, parts = method.cohorts, (method.open_claims, method.other_claims)
    paid, estimate = (
        (parts[0].paid + parts[1].paid)[..., 1:],
        (parts[0].estimate + parts[1].estimate)[..., 1:],
    )
    cash = method.cash[0] + method.cash[1]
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


def record_cohort_reserves(method: Transitional) -> None:
    c, (open_cash, other_cash) = method.cohorts, method.cash
    method.context.frames["cohort_reserves"].append(
        long_form(
            {"segment": c.segments, "report_origin": c.origins},
            np.broadcast_to(method.runs[:, None], open_cash.shape[:2]),
            open_reserve=open_cash.sum(-1),
            other_reserve=other_cash.sum(-1),
        )
    )
    ahead = np.arange(open_cash.shape[-1])
    past_oldest = np.arange(len(c.origins))[::-1, None] + ahead >= method.selection.oldest[:, None, None]
    share = divide((open_cash * past_oldest).sum((1, 2)), (open_cash + other_cash).sum((1, 2)), 0.0)
    method.context.note(
        c.segments,
        method.runs & (share > 0.25),
        "warning",
        "beyond_experience",
        lambda i: f"{share[i]:.0%} of the transitional reserve is paid at delays older than any seen.",
        method=TRANSITIONAL["report"],
    )
