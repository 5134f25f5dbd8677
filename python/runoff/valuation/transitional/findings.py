"""What the transitional method did to a book, and where it had little to go on."""

from collections.abc import Iterator

import numpy as np

from runoff.findings import Finding
from runoff.methods.arrays import Flags, Floats, divide, or_nil
from runoff.valuation.book import TRANSITIONAL, Notes, summed
from runoff.valuation.transitional.reported import Transitional

# These are shares of the reserve.
_SLIGHT_SHARE = 0.02
_DOMINANT_SHARE = 0.25


def state_findings(method: Transitional, is_guarded: Flags) -> Iterator[Finding]:
    """`is_guarded[segment, delay]` marks where the run-off guard changed a ratio."""
    reserve = method.reserve.sum(1)
    notes = Notes(method.cohorts.segments, None, TRANSITIONAL["report"])
    yield from _not_run(method, notes)
    yield from _thin_experience(method, notes, reserve)
    yield from _inflation_on_top(method, notes, reserve)
    yield from _run_off(method, notes, reserve, is_guarded)
    yield from _large_claims(method, notes, reserve)
    yield from _valued_by_count(method, notes, reserve)


def _not_run(method: Transitional, notes: Notes) -> Iterator[Finding]:
    has_estimates = method.cohorts.has_estimates
    reason = "it needs a history of case estimates on open claims, and there is none"
    yield from notes.warn(~has_estimates, "method_not_run", f"The transitional method cannot run: {reason}.")

    if method.experience.is_adjusted:
        reason = "no claim has been seen at two dates"
    else:
        reason = "no claim with a case estimate has been seen to settle"
    message = f"The transitional method cannot run: {reason}."
    yield from notes.warn(has_estimates & ~method.runs, "method_not_run", message)


def _thin_experience(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    experience = method.experience
    selection = experience.selection
    settlements = (or_nil(experience.states.settling_count) * selection.recent).sum((1, 2))
    has_few = settlements < experience.min_claims
    message = f"The transitional ratios rest on fewer than {experience.min_claims} settlements"
    message += ", so estimates are held close to their face value." if experience.is_adjusted else "."
    open_reserve = method.loaded["open"].sum(1)
    material = _SLIGHT_SHARE * reserve
    yield from notes.warn(method.runs & has_few, "few_settlements", message, open_reserve, material)

    message = "Recent periods hold too few settlements, so the transitional ratios use all history."
    is_widened = method.runs & selection.all_history & ~has_few & (selection.oldest > experience.window)
    yield from notes.note(is_widened, "window_widened", message)


def _inflation_on_top(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    if not method.context.settings.future_inflation:
        return
    message = (
        "There is no inflation index, so past inflation is still in the transitional ratios and "
        "future_inflation comes on top of it."
    )
    has_no_index = ~method.context.prices.indexed(notes.segments)
    added = reserve - reserve / method.inflation_uplift
    yield from notes.warn(method.runs & has_no_index, "inflation_on_top", message, added)


def _run_off(method: Transitional, notes: Notes, reserve: Floats, is_guarded: Flags) -> Iterator[Finding]:
    cash = method.cash["open"] + method.cash["face"]
    delay = method.cohorts.delay[:, None] + np.arange(cash.shape[-1])
    tail_cash = (cash * (delay >= method.experience.selection.oldest[:, None, None])).sum((1, 2))
    message = (
        "The oldest claims' ratios would not run their estimates down, so mark-ups on those are "
        "limited and, past the oldest delay, estimates fall by at least a tenth a year."
    )
    # Most books have a few old claims that linger, so only a dominant amount is a warning.
    material = _DOMINANT_SHARE * reserve
    yield from notes.warn(method.runs & is_guarded.any(1), "run_off_guard", message, tail_cash, material)

    tail_share = divide(tail_cash, reserve, 0.0)

    def tail_message(i: int) -> str:
        return f"{tail_share[i]:.0%} of the transitional reserve is paid at delays older than any seen."

    is_dominant = tail_share > _DOMINANT_SHARE
    yield from notes.warn(method.runs & is_dominant, "beyond_experience", tail_message, tail_cash)


def _large_claims(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    large = method.experience.large
    claims = large.latest
    count = summed((claims.segment,), ~large.is_excluded, reserve.shape)
    case_reserve = summed((claims.segment,), claims.estimate_after * ~large.is_valued_apart, reserve.shape)

    def threshold_message(i: int) -> str:
        return (
            f"Claims above {large.threshold[i]:,.0f} are large, and there are {count[i]:,.0f}. None "
            "counts for more than that in a transitional ratio. The mart large_claims lists them."
        )

    yield from notes.note(method.runs & (count > 0), "large_claims", threshold_message, case_reserve)

    stated_threshold = method.context.settings.large_claim
    if stated_threshold and method.experience.is_adjusted:
        message = (
            "Too many claims are above the setting large_claim to list singly, so a higher threshold is used."
        )
        is_raised = large.threshold > stated_threshold
        yield from notes.warn(method.runs & is_raised, "large_claim_raised", message)

    before_recoveries = np.abs(reserve + method.recoveries)
    is_dominant = claims.estimate_after > _DOMINANT_SHARE * before_recoveries[claims.segment]
    for k in np.flatnonzero(is_dominant):
        segment = claims.segment[k]
        estimate = claims.estimate_after[k]
        message = (
            f"Claim {method.claims.listed.ids[claims.claim[k]]} holds {estimate:,.0f} of a transitional "
            f"reserve of {reserve[segment]:,.0f}, so the reserve is only as good as that estimate."
        )
        in_segment = np.arange(len(reserve)) == segment
        amounts = np.full(len(reserve), estimate)
        yield from notes.warn(method.runs & in_segment, "dominant_claim", message, amounts)


def _valued_by_count(method: Transitional, notes: Notes, reserve: Floats) -> Iterator[Finding]:
    experience = method.experience
    count_by_kind = method.today.placeholders.sum((2, 3))
    count = count_by_kind.sum(0)
    placeholder_reserve = method.loaded["placeholder"].sum(1)
    is_thin_kind = experience.placeholder_rates.experience < experience.min_claims
    is_thin = (count_by_kind * is_thin_kind).sum(0) > count / 2
    has_overrides = np.any([rows.astype(bool).any(1) for rows in method.overridden.rows.values()], 0)

    def message(i: int) -> str:
        text = (
            f"Open claims on a nil, nominal or formula estimate ({count[i]:,.0f}) are valued by count, "
            f"at {placeholder_reserve[i]:,.0f}."
        )
        if is_thin[i]:
            text += " Few such claims have moved on, so that leans on the book's average claim."
        if has_overrides[i]:
            text += " state_overrides reach them only once they have a real estimate."
        return text

    applies = method.runs & (count > 0)
    is_warning = is_thin | has_overrides
    material = _DOMINANT_SHARE * reserve
    yield from notes.warn(applies & is_warning, "valued_by_count", message, placeholder_reserve, material)
    yield from notes.note(applies & ~is_warning, "valued_by_count", message, placeholder_reserve)
