"""What the transitional method did to a book, and where it had little to go on."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Flags, Floats, divide
from runoff.periods import first_day
from runoff.valuation.moves import summed
from runoff.valuation.outputs import notes
from runoff.valuation.transitional import Transitional
from runoff.valuation.triangle_methods import TRANSITIONAL

_NAME = TRANSITIONAL["report"]
_CLEAR_SHIFT = 0.08  # smaller ones can be chance, and are only noted
_SLIGHT, _DOMINANT = 0.02, 0.25  # of the reserve


def findings(method: Transitional, guarded: Flags) -> Iterator[Finding]:
    """`guarded[segment, delay]` marks the ratios that the run-off guard changed."""
    reserve = method.reported_cash.sum((1, 2))
    yield from _experience(method, reserve)
    yield from _run_off(method, guarded, reserve)
    yield from _events(method, reserve)
    yield from _claims_apart(method, reserve)


def _experience(method: Transitional, reserve: Floats) -> Iterator[Finding]:
    context, segments, fit = method.context, method.cohorts.segments, method.fit
    unseen = (
        "no claim has been seen at two dates"
        if fit.adjusted
        else "no claim with a case estimate has been seen to settle"
    )
    for where, why in (
        (
            ~method.cohorts.has_estimates,
            "it needs a history of case estimates on open claims, and there is none",
        ),
        (method.cohorts.has_estimates & ~fit.runs, unseen),
    ):
        message = f"The transitional method cannot run: {why}."
        yield from notes(segments, where, "warning", "method_not_run", message, method=_NAME)
    settled = (np.nan_to_num(fit.states.settling_count) * fit.selection.recent).sum((1, 2))
    message = f"The transitional ratios rest on fewer than {fit.least} settlements" + (
        ", so estimates are held close to their face value." if fit.adjusted else "."
    )
    on_ratios = method.cash["open"].sum((1, 2))
    yield from notes(
        segments,
        fit.runs & (settled < fit.least),
        "warning",
        "few_settlements",
        message,
        None,
        _NAME,
        on_ratios,
        _SLIGHT * reserve,
    )
    message = "Recent periods hold too few settlements, so the transitional ratios use all history."
    thin = fit.runs & fit.selection.all_history & (settled >= fit.least) & (fit.selection.oldest > fit.window)
    yield from notes(segments, thin, "info", "window_widened", message, method=_NAME)
    yield from notes(
        segments,
        fit.runs & ~context.prices.indexed(segments) & bool(context.settings.future_inflation),
        "warning",
        "inflation_on_top",
        "There is no inflation index, so past inflation is still in the transitional ratios and "
        "future_inflation comes on top of it.",
        method=_NAME,
        amount=reserve - reserve / method.inflation_uplift,
    )


def _run_off(method: Transitional, guarded: Flags, reserve: Floats) -> Iterator[Finding]:
    segments, fit = method.cohorts.segments, method.fit
    cash = method.cash["open"] + method.cash["face"]
    delay = method.delay[:, None] + np.arange(cash.shape[-1])
    beyond = (cash * (delay >= fit.selection.oldest[:, None, None])).sum((1, 2))
    yield from notes(
        segments,
        fit.runs & guarded.any(1),
        "warning",
        "run_off_guard",
        "The oldest claims' ratios would not run their estimates down, so mark-ups on those are "
        "limited and, past the oldest delay, estimates fall by at least a tenth a year.",
        method=_NAME,
        amount=beyond,
        material=_DOMINANT * reserve,  # most books have a few old claims that linger
    )
    share = divide(beyond, reserve, 0.0)
    yield from notes(
        segments,
        fit.runs & (share > _DOMINANT),
        "warning",
        "beyond_experience",
        lambda i: f"{share[i]:.0%} of the transitional reserve is paid at delays older than any seen.",
        method=_NAME,
        amount=beyond,
    )


def _events(method: Transitional, reserve: Floats) -> Iterator[Finding]:
    c, fit = method.cohorts, method.fit
    shift = fit.shift

    def shifted(i: int) -> str:
        start = first_day(c.valuation - (len(c.origins) - 1 - shift.start[i]) * c.grain)
        treatment = (
            "The transitional method restates earlier experience to today's level"
            if fit.restated[i]
            else "restate_estimates is off, so the transitional method expects it to recur"
        )
        return (
            f"Case estimates were revised by {shift.size[i]:+.0%} across the book from {start:%Y-%m}. "
            f"Settlements suggest that {shift.practice[i]:.0%} of that is a change of practice and "
            f"the rest real cost. {treatment}; methods on incurred are distorted."
        )

    stake = shift.size * method.cash["open"].sum((1, 2))
    found, clear = fit.runs & (shift.start >= 0), np.abs(shift.size) >= _CLEAR_SHIFT
    yield from notes(
        c.segments,
        found & clear,
        "warning",
        "estimates_shifted",
        shifted,
        amount=stake,
        material=_SLIGHT * reserve,
    )
    yield from notes(c.segments, found & ~clear, "info", "estimates_shifted", shifted, amount=stake)

    def purged(i: int) -> str:
        months = c.valuation - (np.flatnonzero(fit.purged[i])[::-1] - 1) * c.grain
        return (
            f"Dormant claims holding {fit.released[i]:,.0f} of estimates were closed in a batch in "
            f"{listing(f'{first_day(month):%Y-%m}' for month in months)}. The transitional method "
            "takes such claims to be closed promptly from now on, and expects no second purge; methods "
            "on incurred are distorted."
        )

    yield from notes(
        c.segments, fit.runs & fit.purged.any(1), "warning", "purge", purged, amount=fit.released
    )

    for flow, ages in fit.batched.items():

        def batch(i: int, flow: str = flow, ages: Flags = ages) -> str:
            latest = first_day(c.valuation - (max(ages[i].argmax(), 1) - 1) * c.grain)
            return (
                f"Claims were {'recorded late' if flow == 'late' else 'reopened'} in one batch, by about "
                f"{latest:%Y-%m}. The transitional method expects no second one; the chain ladders do."
            )

        yield from notes(c.segments, fit.runs & ages.any(1), "warning", "batch", batch, method=_NAME)


def _claims_apart(method: Transitional, reserve: Floats) -> Iterator[Finding]:
    context, segments, fit = method.context, method.cohorts.segments, method.fit
    large, shape = fit.large.latest, segments.shape
    count, held = (summed((large.segment,), x, shape) for x in (~fit.large.excluded, large.estimate_after))
    yield from notes(
        segments,
        fit.runs & (count > 0),
        "info",
        "large_claims",
        lambda i: (
            f"Claims above {fit.large.threshold[i]:,.0f} are large, and there are {count[i]:,.0f}. None "
            "counts for more than that in a transitional ratio. The mart large_claims lists them."
        ),
        method=_NAME,
        amount=held,
    )
    if setting := context.settings.large_claim:
        message = (
            "Too many claims are above the setting large_claim to list singly, so a higher threshold is used."
        )
        raised = fit.runs & fit.adjusted & (fit.large.threshold > setting)
        yield from notes(segments, raised, "warning", "large_claim_raised", message, method=_NAME)
    for k in np.flatnonzero(large.estimate_after > _DOMINANT * np.abs(reserve[large.segment])):
        i = large.segment[[k]]
        message = (
            f"Claim {method.claims.claim_ids[large.claim[k]]} holds {large.estimate_after[k]:,.0f} of a "
            f"transitional reserve of {reserve[i][0]:,.0f}, so the reserve is only as good as that estimate."
        )
        yield from notes(
            segments[i],
            fit.runs[i],
            "warning",
            "dominant_claim",
            message,
            None,
            _NAME,
            large.estimate_after[[k]],
        )
    waiting, by_count = method.held.placeholders.sum((0, 2, 3)), method.cash["placeholder"].sum((1, 2))
    thin = (method.held.placeholders.sum((2, 3)) * (fit.rates.experience < fit.least)).sum(0) > waiting / 2
    overridden = np.any([rows.astype(bool).any(1) for rows in fit.overridden.rows.values()], 0)

    def counted(i: int) -> str:
        return (
            f"Open claims on a nil, nominal or formula estimate ({waiting[i]:,.0f}) are valued by count, "
            f"at {by_count[i]:,.0f}."
            + " Few such claims have moved on, so that leans on the book's average claim." * bool(thin[i])
            + " state_overrides reach them only once they have a real estimate." * bool(overridden[i])
        )

    found, doubted = fit.runs & (waiting > 0), thin | overridden
    yield from notes(
        segments,
        found & doubted,
        "warning",
        "valued_by_count",
        counted,
        None,
        _NAME,
        by_count,
        _DOMINANT * reserve,
    )
    yield from notes(segments, found & ~doubted, "info", "valued_by_count", counted, None, _NAME, by_count)
