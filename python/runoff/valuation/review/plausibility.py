"""Findings that the selected reserve itself is not to be believed. They are shown before all others."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, or_nil
from runoff.periods import first_day
from runoff.valuation.book import SELECTED, Context, Notes, Triangles
from runoff.valuation.estimates import Estimates

_HIGH = 2.5  # times the case reserves, the claims valued by count and a year's payments together
_LOW = 0.5  # of the case reserves
_YEARS_OF_PAYMENTS = 12  # the most that is believed without case reserves
_MANY_CLAIMS = 10


def doubts(now: Estimates) -> Iterator[Finding]:
    triangles = now.triangles
    reserved = now.ran(SELECTED) & triangles.has("paid")
    reserve, case = np.nansum(now.reserve(SELECTED), 1), np.nansum(triangles.case_reserve, 1)
    last_year = np.abs(np.nansum(triangles.to_date, 1) - np.nansum(triangles.cut(12).to_date, 1))
    ceiling = np.where(
        triangles.has("incurred"),
        _HIGH * (np.abs(case) + _by_count(now) + last_year),
        _YEARS_OF_PAYMENTS * last_year,
    )
    claims, closed = (
        triangles.latest(name).sum(1, where=triangles.present) for name in ("reported_count", "closed_count")
    )
    still_writing = (
        np.nansum(triangles.latest("reported_count") * (triangles.due < triangles.per_year), 1) > 0
    )

    def too_high(i: int) -> str:
        held = f"case reserves of {case[i]:,.0f} and " if triangles.has("incurred")[i] else ""
        return (
            f"The selected reserve of {reserve[i]:,.0f} is implausibly high, against {held}"
            f"{last_year[i]:,.0f} paid in the last year. Look at its factors and any overrides."
        )

    def too_low(i: int) -> str:
        return (
            f"The selected reserve of {reserve[i]:,.0f} is implausibly far below the case reserves of "
            f"{case[i]:,.0f}. Use it only if you know that they are that much too high."
        )

    def none_open(i: int) -> str:
        return (
            f"None of the {claims[i]:,.0f} claims is open. If the extract holds settled claims only, "
            f"the selected reserve of {reserve[i]:,.0f} means nothing."
        )

    def negative(i: int) -> str:
        return f"The selected reserve is negative: {reserve[i]:,.2f}."

    for where, code, message, amount in (
        (reserve > ceiling + 0.005, "implausible_reserve", too_high, reserve),
        ((case > 0.005) & (reserve < _LOW * case), "implausible_reserve", too_low, case - reserve),
        ((claims >= _MANY_CLAIMS) & (closed == claims) & still_writing, "no_open_claims", none_open, reserve),
        (reserve < -0.005, "negative_reserve", negative, reserve),
    ):
        yield from triangles.notes(SELECTED).warn(where & reserved, code, message, amount)


def negative_ibnr(now: Estimates) -> Iterator[Finding]:
    """A young origin's case reserves may well be too high. An old one's few claims are each well known."""
    triangles, case = now.triangles, now.triangles.case_reserve
    is_old = (triangles.due >= 2 * triangles.per_year) & (triangles.due >= triangles.due.max() / 2)
    short = or_nil(case - now.reserve(SELECTED)) * is_old
    short *= short > np.maximum(0.005, 0.02 * np.abs(or_nil(case)))
    # Where incurred has gone on falling at those ages before, it is no surprise.
    unexplained = (short - or_nil(case - now.reserve("incurred_chain_ladder")).clip(0)).clip(0).sum(1)

    def message(i: int) -> str:
        origins = listing(map(first_day, triangles.origins[short[i] > 0]))
        return f"IBNR is negative on the old origin {origins}, by {short[i].sum():,.0f} in all."

    is_material = unexplained > 0.01 * np.abs(np.nansum(now.reserve(SELECTED), 1))
    notes = triangles.notes(SELECTED)
    yield from notes.warn(short.any(1) & is_material, "negative_ibnr", message, short.sum(1))
    yield from notes.note(short.any(1) & ~is_material, "negative_ibnr", message, short.sum(1))


def _by_count(now: Estimates) -> Floats:
    """[segment]: the reserve for claims that case reserves say nothing of."""
    if not now.states:
        return np.zeros(len(now.triangles.segments))
    parts = now.states.method.cash["placeholder"], now.states.unreported_cash
    return np.abs(parts[0].sum((1, 2))) + np.abs(parts[1].sum((1, 2)))


def handling_findings(triangles: Triangles, context: Context) -> Iterator[Finding]:
    message = "With no case reserves, handling expense is charged in full on the whole reserve."
    charged = ~triangles.has("incurred") & bool(context.settings.handling_expense_rate)
    return Notes(triangles.segments).warn(charged, "handling_on_whole_reserve", message)
