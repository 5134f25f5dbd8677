"""What large, nominal, reopened and unreported claims add to the reserve, and each open claim's share."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import Floats
from runoff.methods.placeholders import KINDS
from runoff.methods.state_ratios import SIDE_RATIOS
from runoff.valuation.book import Rows, Triangles
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME
from runoff.valuation.transitional.unreported import StateReserve


def _per_estimate(method: Transitional) -> Floats:
    """[segment, cohort]: in the money of the day."""
    return method.per_estimate * method.uplift(method.payments["open"])


def _bare_and_loading(states: StateReserve, triangles: Triangles) -> tuple[dict[str, Floats], Floats]:
    """`[segment, origin]`: each part's reserve before its loading, and all the loadings."""
    method = states.method
    loaded = {part: method.by_origin(part, method.loaded[part], triangles) for part in method.loaded}
    loaded["unreported"] = states.unreported_cash.sum(-1)
    loadings = method.loadings | {
        "unreported": states.unreported.loading if states.unreported else method.loadings["face"]
    }
    bare = {part: amount / (1 + loadings[part].share[:, None]) for part, amount in loaded.items()}
    return bare, np.sum([loaded[part] - bare[part] for part in loaded], 0)


def by_kind_of_claim(states: StateReserve, triangles: Triangles) -> dict[str, Floats]:
    """`[segment, origin]`: what each kind of claim adds to the case reserves that it holds."""
    method, claims, held = states.method, states.method.claims, states.method.held
    sorted_out, large, per_estimate = (
        method.experience.large,
        method.experience.large.latest,
        _per_estimate(method),
    )
    bare, loading = _bare_and_loading(states, triangles)

    def by_origin(amounts: Floats) -> Floats:
        return method.regrouped(amounts, triangles)

    developed = (held.above_limit - held.at_face) * per_estimate[large.segment, large.cohort]
    large_revision = by_origin(held.of_large(developed - held.above_limit)) + bare["face"]
    booked_open, not_by_ratios = (
        claims.mix["open_estimate"],
        held.at_face + large.estimate_after * sorted_out.is_apart,
    )
    on_placeholders = booked_open - held.estimates - held.of_large(not_by_ratios * large.is_open)
    on_closed = claims.mix["estimate"] - booked_open - held.of_large(not_by_ratios * ~large.is_open)
    # Claims that are open today may also close and open again.
    reopens = np.any([method.ratios[name].any(1) for name in SIDE_RATIOS if not name.startswith("late")], 0)
    after_settling = (bare["open"] - by_origin(held.estimates * per_estimate[..., None])) * reopens[:, None]
    apart = {"catastrophes": states.catastrophes(triangles)} if method.catastrophes else {}
    if method.annuities:
        apart["lifetime_claims"] = bare[LIFETIME] - by_origin(
            held.of_large(large.estimate_after * sorted_out.is_lifetime)
        )
    return apart | {
        "large_claims": large_revision + loading,
        "nominal_claims": bare["placeholder"] - by_origin(on_placeholders.round(4)),
        "reopenings": bare["closed"] - by_origin(on_closed) + after_settling,
        "unreported_claims": bare["late"] + bare["unreported"],
    }


def claims_to_come(states: StateReserve, triangles: Triangles) -> Iterator[Rows]:
    """Unreported claims, and the cost above the threshold of large claims that are yet to show themselves."""
    if states.unreported:
        shown, reserve = (
            states.method.runs[:, None] & triangles.present,
            states.unreported_cash.sum(-1) + states.late_catastrophes,
        )
        yield triangles.rows(
            "unreported_claims", shown, claim_count=states.unreported_counts(triangles), reserve=reserve
        )
        yield triangles.rows("large_loading", shown, amount=_bare_and_loading(states, triangles)[1])


def claim_shares(method: Transitional) -> Iterator[Rows]:
    """What the marts need to give each open claim its share."""
    cohorts, held, per_estimate = method.cohorts, method.held, _per_estimate(method)
    axes = {"segment": cohorts.segments, "report_origin": cohorts.origins}
    shown = np.broadcast_to(method.runs[:, None], per_estimate.shape)
    yield Rows.of("cohort_reserves", axes, shown, per_estimate=per_estimate, reserve=method.reserve)
    count = held.placeholders.sum(-1)
    yield Rows.of(
        "nominal_claims",
        {"kind": np.array(KINDS)} | axes,
        shown & (count > 0),
        claim_count=count,
        per_claim=method.per_placeholder * method.uplift(method.payments["placeholder"]),
        claims_seen=method.experience.rates.experience[..., None],
    )
    large, claims = method.experience.large, method.experience.large.latest
    at = claims.segment, claims.cohort
    reserve = (claims.estimate_after - held.at_face) * np.where(claims.is_open, per_estimate[at], 1)
    reserve += held.at_face * method.uplift(method.payments["face"])[at]
    for part, own in ((CATASTROPHE, large.in_catastrophe), (LIFETIME, large.is_lifetime)):
        if own.any():
            reserve[own] = (method.apart * method.uplift(method.payments[part])[at])[own]
    yearly = method.annuities.yearly[claims.claim] if method.annuities else np.nan
    yield Rows.of(
        "large_claims",
        {"claim_id": method.claims.listed.ids[claims.claim]},
        np.ones(len(claims.claim), bool),
        segment=cohorts.segments[claims.segment],
        report_origin=cohorts.origins[claims.cohort],
        origin_month=claims.accident_origin,
        is_open=claims.is_open,
        is_excluded=large.is_named,
        event=np.where(large.in_catastrophe, method.claims.listed.event[claims.claim], np.array(None)),
        yearly_payment=np.where(large.is_lifetime, yearly, np.nan),
        peak=large.peak,
        threshold=np.where(np.isinf(large.threshold), np.nan, large.threshold)[claims.segment],
        paid=claims.paid_after,
        case_reserve=claims.estimate_after,
        reserve=np.where(method.runs[claims.segment] & (held.by_estimate | large.is_apart), reserve, np.nan),
    )
