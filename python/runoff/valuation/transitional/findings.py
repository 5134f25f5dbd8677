"""What the transitional method did to a book, and where it had little to go on."""

from collections.abc import Iterator

import numpy as np

from runoff.findings import Finding
from runoff.methods.arrays import Flags, Floats, divide, or_nil
from runoff.valuation.book import TRANSITIONAL, Notes, summed
from runoff.valuation.transitional.reported import Transitional

_SLIGHT, _DOMINANT = 0.02, 0.25  # of the reserve


def state_findings(method: Transitional, guarded: Flags) -> Iterator[Finding]:
    """`guarded[segment, delay]` marks the ratios that the run-off guard changed."""
    reserve, notes = method.reserve.sum(1), Notes(method.cohorts.segments, None, TRANSITIONAL["report"])
    yield from _thin_experience(method, notes, reserve)
    yield from _run_off(method, notes, reserve, guarded)
    yield from _large_claims(method, notes, reserve)
    yield from _valued_by_count(method, notes, reserve)


def _thin_experience(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    context, experience, selection = method.context, method.experience, method.experience.selection
    unseen = "with a case estimate has been seen to settle"
    unseen = "has been seen at two dates" if experience.is_adjusted else unseen
    for where, why in (
        (
            ~method.cohorts.has_estimates,
            "it needs a history of case estimates on open claims, and there is none",
        ),
        (method.cohorts.has_estimates & ~method.runs, f"no claim {unseen}"),
    ):
        yield from notes.warn(where, "method_not_run", f"The transitional method cannot run: {why}.")

    few = (or_nil(experience.states.settling_count) * selection.recent).sum((1, 2)) < experience.least
    message = f"The transitional ratios rest on fewer than {experience.least} settlements"
    message += ", so estimates are held close to their face value." if experience.is_adjusted else "."
    on_ratios = method.loaded["open"].sum(1)
    yield from notes.warn(method.runs & few, "few_settlements", message, on_ratios, _SLIGHT * reserve)
    message = "Recent periods hold too few settlements, so the transitional ratios use all history."
    widened = method.runs & selection.all_history & ~few & (selection.oldest > experience.window)
    yield from notes.note(widened, "window_widened", message)

    message = (
        "There is no inflation index, so past inflation is still in the transitional ratios and "
        "future_inflation comes on top of it."
    )
    on_top = method.runs & ~context.prices.indexed(notes.segments) & bool(context.settings.future_inflation)
    yield from notes.warn(on_top, "inflation_on_top", message, reserve - reserve / method.inflation_uplift)


def _run_off(method: Transitional, notes: Notes, reserve: Floats, guarded: Flags) -> Iterator[Finding]:
    cash = method.cash["open"] + method.cash["face"]
    delay = method.cohorts.delay[:, None] + np.arange(cash.shape[-1])
    beyond = (cash * (delay >= method.experience.selection.oldest[:, None, None])).sum((1, 2))
    message = (
        "The oldest claims' ratios would not run their estimates down, so mark-ups on those are "
        "limited and, past the oldest delay, estimates fall by at least a tenth a year."
    )
    # Most books have a few old claims that linger, so only a dominant amount is a warning.
    yield from notes.warn(method.runs & guarded.any(1), "run_off_guard", message, beyond, _DOMINANT * reserve)
    share, message = (
        divide(beyond, reserve, 0.0),
        "of the transitional reserve is paid at delays older than any seen.",
    )
    yield from notes.warn(
        method.runs & (share > _DOMINANT), "beyond_experience", lambda i: f"{share[i]:.0%} {message}", beyond
    )


def _large_claims(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    large, claims = method.experience.large, method.experience.large.latest
    count = summed((claims.segment,), ~large.excluded, reserve.shape)
    held = summed((claims.segment,), claims.estimate_after * ~large.is_apart, reserve.shape)

    def listed(i: int) -> str:
        return (
            f"Claims above {large.threshold[i]:,.0f} are large, and there are {count[i]:,.0f}. None "
            "counts for more than that in a transitional ratio. The mart large_claims lists them."
        )

    yield from notes.note(method.runs & (count > 0), "large_claims", listed, held)
    if setting := method.context.settings.large_claim:
        message = (
            "Too many claims are above the setting large_claim to list singly, so a higher threshold is used."
        )
        raised = method.runs & method.experience.is_adjusted & (large.threshold > setting)
        yield from notes.warn(raised, "large_claim_raised", message)
    for k in np.flatnonzero(
        claims.estimate_after > _DOMINANT * np.abs(reserve + method.recoveries)[claims.segment]
    ):
        own, estimate = np.arange(len(reserve)) == claims.segment[k], claims.estimate_after[k]
        message = (
            f"Claim {method.claims.listed.ids[claims.claim[k]]} holds {estimate:,.0f} of a transitional "
            f"reserve of {reserve[own][0]:,.0f}, so the reserve is only as good as that estimate."
        )
        yield from notes.warn(method.runs & own, "dominant_claim", message, own * estimate)


def _valued_by_count(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    experience, by_kind = method.experience, method.held.placeholders.sum((2, 3))
    waiting, by_count = by_kind.sum(0), method.loaded["placeholder"].sum(1)
    thin = (by_kind * (experience.rates.experience < experience.least)).sum(0) > waiting / 2
    overridden = np.any([rows.astype(bool).any(1) for rows in method.overridden.rows.values()], 0)

    def counted(i: int) -> str:
        return (
            f"Open claims on a nil, nominal or formula estimate ({waiting[i]:,.0f}) are valued by count, "
            f"at {by_count[i]:,.0f}."
            + " Few such claims have moved on, so that leans on the book's average claim." * bool(thin[i])
            + " state_overrides reach them only once they have a real estimate." * bool(overridden[i])
        )

    found, doubted = method.runs & (waiting > 0), thin | overridden
    yield from notes.warn(found & doubted, "valued_by_count", counted, by_count, _DOMINANT * reserve)
    yield from notes.note(found & ~doubted, "valued_by_count", counted, by_count)
