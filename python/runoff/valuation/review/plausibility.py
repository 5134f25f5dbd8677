"""Findings that the selected reserve itself is not to be believed. They are shown before all others."""

from collections.abc import Iterator

import numpy as np

from runoff.findings import Finding
from runoff.methods.arrays import Floats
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
