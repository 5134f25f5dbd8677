"""Findings that the selected reserve itself is not to be believed. They are shown before all others."""

from collections.abc import Iterator

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods.arrays import Floats, or_nil
from runoff.periods import first_day
from runoff.valuation.book import HALF_A_CENT, SELECTED, Context, Notes, Triangles
from runoff.valuation.estimates import Estimates
from runoff.valuation.selection import LAST_RESORT, Blend, Weights
from runoff.valuation.transitional import CATASTROPHE, LIFETIME

# A reserve is implausibly high at this multiple of the case reserves, the claims valued by count and a year's
# payments together. Without case reserves, the limit is a number of years of payments.
_HIGH_MULTIPLE = 2.5
_MAX_YEARS_OF_PAYMENTS = 12
_LOW_SHARE_OF_CASE = 0.5
_MANY_CLAIMS = 10  # with this many claims, some should be open
_FALLING_FACTOR = 0.999  # a paid factor below this shows recoveries

# An origin is old, for negative IBNR, at this age and at half the oldest origin's age.
_OLD_ORIGIN_YEARS = 2
_NEGATIVE_IBNR_SHARE = 0.02  # of an origin's case reserves: less than this is ignored
_MATERIAL_NEGATIVE_IBNR = 0.01  # of the reserve
_MATERIAL_HELD_AT_CASE = 0.1  # of the reserve


def reserve_warnings(estimates: Estimates) -> Iterator[Finding]:
    triangles = estimates.triangles
    has_reserve = estimates.ran(SELECTED) & triangles.has("paid")
    reserve = np.nansum(estimates.reserve(SELECTED), 1)
    case = np.nansum(triangles.case_reserve, 1)
    paid_last_year = np.abs(np.nansum(triangles.to_date, 1) - np.nansum(triangles.cut(12).to_date, 1))
    recoveries = _expected_recoveries(estimates)
    claims = triangles.latest("reported_count").sum(1, where=triangles.present)
    closed = triangles.latest("closed_count").sum(1, where=triangles.present)

    def too_high(i: int) -> str:
        against = f"{paid_last_year[i]:,.0f} paid in the last year"
        if triangles.has("incurred")[i]:
            against = f"case reserves of {case[i]:,.0f} and {against}"
        return (
            f"The selected reserve of {reserve[i]:,.0f} is implausibly high, against {against}. "
            "Look at its factors and any overrides."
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

    def net_of_recoveries(i: int) -> str:
        return (
            f"The selected reserve of {reserve[i]:,.0f} is net of about {recoveries[i]:,.0f} of "
            "recoveries to come."
        )

    ceiling = np.where(
        triangles.has("incurred"),
        _HIGH_MULTIPLE * (np.abs(case) + _reserve_by_count(estimates) + paid_last_year),
        _MAX_YEARS_OF_PAYMENTS * paid_last_year,
    )
    is_high = has_reserve & (reserve > ceiling + HALF_A_CENT)
    is_low = has_reserve & (case > HALF_A_CENT) & (reserve < _LOW_SHARE_OF_CASE * case)
    is_negative = has_reserve & (reserve < -HALF_A_CENT)

    # Recoveries can explain a low reserve. They explain a negative reserve only if claims show them.
    is_explained = (recoveries > 0) & (reserve + recoveries >= _LOW_SHARE_OF_CASE * case)
    if not triangles.from_claims:
        is_explained &= ~is_negative

    is_recent_origin = triangles.due < triangles.per_year
    has_recent_claims = np.nansum(triangles.latest("reported_count") * is_recent_origin, 1) > 0
    has_none_open = has_reserve & (claims >= _MANY_CLAIMS) & (closed == claims) & has_recent_claims

    notes = triangles.notes(SELECTED)
    yield from notes.note(
        (is_low | is_negative) & is_explained, "net_of_recoveries", net_of_recoveries, recoveries
    )
    yield from notes.warn(is_high, "implausible_reserve", too_high, reserve)
    yield from notes.warn(is_low & ~is_explained, "implausible_reserve", too_low, case - reserve)
    yield from notes.warn(has_none_open, "no_open_claims", none_open, reserve)
    yield from notes.warn(is_negative & ~is_explained, "negative_reserve", negative, reserve)


def negative_ibnr(estimates: Estimates) -> Iterator[Finding]:
    """Report old origins whose reserve is below their case reserves.

    A young origin's case reserves may well be too high, but an old origin's few claims are each well known.
    """
    triangles = estimates.triangles
    case = triangles.case_reserve
    reserve = estimates.reserve(SELECTED)
    due = triangles.due
    is_old = (due >= _OLD_ORIGIN_YEARS * triangles.per_year) & (due >= due.max() / 2)
    below_case = or_nil(case - reserve)
    threshold = np.maximum(HALF_A_CENT, _NEGATIVE_IBNR_SHARE * np.abs(or_nil(case)))
    shortfall = np.where(is_old & (below_case > threshold), below_case, 0.0)
    # A shortfall is no surprise if incurred has gone on falling at those ages before.
    expected_release = or_nil(case - estimates.reserve("incurred_chain_ladder")).clip(0)
    unexplained = (shortfall - expected_release).clip(0).sum(1)

    def message(i: int) -> str:
        origins = listing(map(first_day, triangles.origins[shortfall[i] > 0]))
        return f"IBNR is negative on the old origin {origins}, by {shortfall[i].sum():,.0f} in all."

    is_material = unexplained > _MATERIAL_NEGATIVE_IBNR * np.abs(np.nansum(reserve, 1))
    notes = triangles.notes(SELECTED)
    yield from notes.warn(shortfall.any(1) & is_material, "negative_ibnr", message, shortfall.sum(1))
    yield from notes.note(shortfall.any(1) & ~is_material, "negative_ibnr", message, shortfall.sum(1))


def _expected_recoveries(estimates: Estimates) -> Floats:
    """[segment]: the recoveries to come, as the claims show them.

    In a triangle whose paid falls, they are the case reserves that the incurred chain ladder releases.
    """
    if estimates.states:
        transitional = estimates.states.method
        return np.where(transitional.runs, transitional.recoveries, 0.0)
    recoveries = np.zeros(len(estimates.triangles.segments))
    by_origin = estimates.triangles.case_reserve - estimates.reserve("incurred_chain_ladder")
    released = np.nansum(by_origin, 1).clip(0)
    for members, _, group in estimates.groups:
        if group.triangles.has("paid").any():
            paid_falls = (group.pattern("paid_chain_ladder").to_fit < _FALLING_FACTOR).any(1)
            recoveries[members] = np.where(paid_falls, released[members], 0.0)
    return recoveries


def _reserve_by_count(estimates: Estimates) -> Floats:
    """[segment]: the reserve for claims that case reserves say little of."""
    states = estimates.states
    if not states:
        return np.zeros(len(estimates.triangles.segments))
    unreported = states.unreported_cash.sum(-1) + states.unreported_catastrophe_reserve
    loaded = states.method.loaded
    reported = [loaded[part] for part in ("placeholder", CATASTROPHE, LIFETIME) if part in loaded]
    total: Floats = np.abs([part.sum(1) for part in (unreported, *reported)]).sum(0)
    return total


def handling_findings(triangles: Triangles, context: Context) -> Iterator[Finding]:
    if context.settings.handling_expense_rate:
        message = "With no case reserves, handling expense is charged in full on the whole reserve."
        notes = Notes(triangles.segments)
        yield from notes.warn(~triangles.has("incurred"), "handling_on_whole_reserve", message)


def weight_findings(estimates: Estimates, blend: Blend) -> Iterator[Finding]:
    """Report where the default weights go to the last resort or to the generalised Cape Cod."""
    default_weights = {}
    for method, weight in blend.effective_weights.items():
        is_overridden = blend.rows[method].astype(bool)
        default_weights[method] = np.where(is_overridden, 0.0, weight)
    yield from _held_at_case(estimates, default_weights)
    yield from _loss_ratio_drifts(estimates, default_weights)


def _held_at_case(estimates: Estimates, default_weights: Weights) -> Iterator[Finding]:
    paid = np.nansum(estimates.reserve("paid_chain_ladder"), 1)
    incurred = np.nansum(estimates.reserve("incurred_chain_ladder"), 1)

    def message(i: int) -> str:
        return (
            f"Too little is paid to project: the paid chain ladder gives {paid[i]:,.0f}, and the incurred "
            f"{incurred[i]:,.0f}. So the selected reserve leans on case reserves, and may be short of IBNR."
        )

    reserve = or_nil(estimates.reserve(SELECTED))
    held = (default_weights.get(LAST_RESORT, 0) * reserve).sum(1)
    material = _MATERIAL_HELD_AT_CASE * reserve.sum(1)
    notes = estimates.triangles.notes(SELECTED)
    yield from notes.warn(held != 0, "held_at_case_reserves", message, held, material)


def _loss_ratio_drifts(estimates: Estimates, default_weights: Weights) -> Iterator[Finding]:
    drift = np.where(estimates.drift["incurred"] != 0, estimates.drift["incurred"], estimates.drift["paid"])
    follows_drift = np.zeros(len(drift), bool)
    for method in estimates.methods.values():
        if method.prior and method.prior.follows_drift and method.name in default_weights:
            follows_drift |= default_weights[method.name].any(1)

    def message(i: int) -> str:
        return (
            f"The loss ratio drifts by {drift[i]:+.1%} a year, so the generalised Cape Cod, which follows "
            "that, takes Cape Cod's weight. Give rate_changes and loss_trend to say why it drifts."
        )

    yield from estimates.triangles.notes(SELECTED).note(follows_drift, "loss_ratio_drifts", message)
