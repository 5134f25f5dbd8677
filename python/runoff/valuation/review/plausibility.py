"""Findings that the selected reserve itself is not to be believed. They are shown before all others."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, or_nil
from runoff.periods import first_day
from runoff.valuation.book import SELECTED, Context, Notes, Triangles
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection import LAST_RESORT, Blend
from runoff.valuation.transitional import CATASTROPHE, LIFETIME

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

    def recovering(i: int) -> str:
        return (
            f"The selected reserve of {reserve[i]:,.0f} is net of about {back[i]:,.0f} of recoveries to come."
        )

    back = _recoveries(now)
    is_low, is_negative = (case > 0.005) & (reserve < _LOW * case), reserve < -0.005
    is_sound = (back > 0) & (reserve + back >= _LOW * case) & (triangles.from_claims | ~is_negative)
    yield from triangles.notes(SELECTED).note(
        (is_low | is_negative) & is_sound & reserved, "net_of_recoveries", recovering, back
    )
    for where, code, message, amount in (
        (reserve > ceiling + 0.005, "implausible_reserve", too_high, reserve),
        (is_low & ~is_sound, "implausible_reserve", too_low, case - reserve),
        ((claims >= _MANY_CLAIMS) & (closed == claims) & still_writing, "no_open_claims", none_open, reserve),
        (is_negative & ~is_sound, "negative_reserve", negative, reserve),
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


def _recoveries(now: Estimates) -> Floats:
    """[segment]: as the claims show them or, in a triangle whose paid falls, as incurred has gone on to."""
    found = np.zeros(len(now.triangles.segments))
    if now.states:
        return found + now.states.method.recoveries * now.states.method.runs
    released = np.nansum(now.triangles.case_reserve - now.reserve("incurred_chain_ladder"), 1).clip(0)
    for members, _, group in (own for own in now.groups if own[2].triangles.has("paid").any()):
        found[members] = released[members] * (group.pattern("paid_chain_ladder").to_fit < 0.999).any(1)
    return found


def _by_count(now: Estimates) -> Floats:
    """[segment]: the reserve for claims that case reserves say little of."""
    if not now.states:
        return np.zeros(len(now.triangles.segments))
    loaded, late = now.states.method.loaded, now.states.unreported_cash.sum(-1) + now.states.late_catastrophes
    parts = [late, *(loaded[part] for part in ("placeholder", CATASTROPHE, LIFETIME) if part in loaded)]
    found: Floats = np.abs([part.sum(1) for part in parts]).sum(0)
    return found


def handling_findings(triangles: Triangles, context: Context) -> Iterator[Finding]:
    message = "With no case reserves, handling expense is charged in full on the whole reserve."
    charged = ~triangles.has("incurred") & bool(context.settings.handling_expense_rate)
    return Notes(triangles.segments).warn(charged, "handling_on_whole_reserve", message)


def weight_findings(now: Estimates, blend: Blend) -> Iterator[Finding]:
    """Where the default weights have turned from the usual methods."""
    weights = {method: own * ~blend.rows[method].astype(bool) for method, own in blend.reaching.items()}
    notes, reserve = now.triangles.notes(SELECTED), or_nil(now.reserve(SELECTED))
    paid, incurred = (np.nansum(now.reserve(f"{name}_chain_ladder"), 1) for name in ("paid", "incurred"))

    def at_case(i: int) -> str:
        return (
            f"Too little is paid to project: the paid chain ladder gives {paid[i]:,.0f}, and the incurred "
            f"{incurred[i]:,.0f}. So the selected reserve leans on case reserves, and may be short of IBNR."
        )

    held = (weights.get(LAST_RESORT, 0) * reserve).sum(1)
    yield from notes.warn(held != 0, "held_at_case_reserves", at_case, held, 0.1 * reserve.sum(1))
    drift = np.where(now.drift["incurred"] != 0, now.drift["incurred"], now.drift["paid"])
    follows_drift = np.zeros(len(drift), bool)
    for method in now.methods.values():
        if method.prior and method.prior.follows_drift and method.name in weights:
            follows_drift |= weights[method.name].any(1)

    def drifting(i: int) -> str:
        return (
            f"The loss ratio drifts by {drift[i]:+.1%} a year, so the generalised Cape Cod, which follows "
            "that, takes Cape Cod's weight. Give rate_changes and loss_trend to say why it drifts."
        )

    yield from notes.note(follows_drift, "loss_ratio_drifts", drifting)
