"""Findings that the selected reserve itself is not to be believed. They are shown before all others."""

from collections.abc import Iterator

import numpy as np

from runoff.findings import Finding
from runoff.methods.arrays import Floats, latest
from runoff.valuation.book import Estimates
from runoff.valuation.outputs import notes
from runoff.valuation.triangle_methods import SELECTED

_HIGH = 2.5  # times the case reserves, the claims valued by count and a year's payments together
_LOW = 0.5  # of the case reserves
_YEARS_OF_PAYMENTS = 12  # the most that is believed without case reserves
_MANY_CLAIMS = 10


def doubts(now: Estimates) -> Iterator[Finding]:
    t = now.triangles
    reserved = now.ran(SELECTED) & t.has("paid")
    reserve, case = np.nansum(now.reserve(SELECTED), 1), np.nansum(t.case_reserve, 1)
    last_year = np.abs(np.nansum(t.to_date, 1) - np.nansum(t.cut(12).to_date, 1))
    ceiling = np.where(
        t.has("incurred"), _HIGH * (np.abs(case) + _by_count(now) + last_year), _YEARS_OF_PAYMENTS * last_year
    )
    claims, closed = (
        latest(t.cells[name]).sum(1, where=t.delay >= 0) for name in ("reported_count", "closed_count")
    )
    still_writing = np.nansum(latest(t.cells["reported_count"]) * (t.due < t.per_year), 1) > 0

    def too_high(i: int) -> str:
        held = f"case reserves of {case[i]:,.0f} and " if t.has("incurred")[i] else ""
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
        yield from notes(t.segments, where & reserved, "warning", code, message, t.basis, SELECTED, amount)


def _by_count(now: Estimates) -> Floats:
    """[segment]: the reserve for claims that case reserves say nothing of."""
    if not now.states:
        return np.zeros(len(now.triangles.segments))
    parts = now.states.method.cash["placeholder"], now.states.unreported_cash
    return np.abs(parts[0].sum((1, 2))) + np.abs(parts[1].sum((1, 2)))
