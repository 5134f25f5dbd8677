"""What large, nominal, reopened and unreported claims add to the reserve, and each open claim's share."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import Floats
from runoff.methods.placeholders import KINDS
from runoff.valuation.book import Rows, Triangles
from runoff.valuation.events import NIL_ESTIMATE_RATIOS, REOPENING_RATIOS
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME
from runoff.valuation.transitional.unreported import StateReserve


def _inflated_per_estimate(method: Transitional) -> Floats:
    """`[segment, cohort]`: the reserve on a unit of real estimates, in the money of the day."""
    return method.per_estimate * method.uplift(method.payments["open"])


def _unloaded_and_loading(states: StateReserve, triangles: Triangles) -> tuple[dict[str, Floats], Floats]:
    """`[segment, origin]`: each part's reserve before its loading, and the total of the loadings."""
    method = states.method
    loaded = {part: method.by_origin(part, reserve, triangles) for part, reserve in method.loaded.items()}
    unloaded = {part: amount / (1 + method.loadings[part].share[:, None]) for part, amount in loaded.items()}
    loaded["unreported"] = unloaded["unreported"] = states.unreported_cash.sum(-1)
    if states.unreported:
        unloaded["unreported"] = loaded["unreported"] / (1 + states.unreported.loading.share[:, None])
    return unloaded, np.sum([loaded[part] - unloaded[part] for part in loaded], 0)


def by_kind_of_claim(states: StateReserve, triangles: Triangles) -> dict[str, Floats]:
    """`[segment, origin]`: what each kind of claim adds to the case reserves that it holds."""
    method = states.method
    today = method.today
    large = method.experience.large
    latest = large.latest
    per_estimate = _inflated_per_estimate(method)
    unloaded, loading = _unloaded_and_loading(states, triangles)

    def by_origin(amounts: Floats) -> Floats:
        return method.regrouped(amounts, triangles)

    developed = (today.above_limit - today.at_face) * per_estimate[latest.segment, latest.cohort]
    large_revision = by_origin(today.sum_large(developed - today.above_limit)) + unloaded["face"]

    # The case reserves on placeholders and on closed claims are what the other parts leave.
    booked_open = method.claims.mix["open_estimate"]
    booked_closed = method.claims.mix["estimate"] - booked_open
    outside_ratios = today.at_face + latest.estimate_after * large.is_valued_apart
    placeholder_case_reserve = (
        booked_open - today.estimates - today.sum_large(outside_ratios * latest.is_open)
    )
    closed_case_reserve = booked_closed - today.sum_large(outside_ratios * ~latest.is_open)

    # Claims that are open today may also close and open again.
    after_closing_ratios = (*NIL_ESTIMATE_RATIOS, *REOPENING_RATIOS)
    has_reopenings = np.any([method.ratios[name].any(1) for name in after_closing_ratios], 0)
    until_settling = by_origin(today.estimates * per_estimate[..., None])
    after_settling = (unloaded["open"] - until_settling) * has_reopenings[:, None]

    components = {}
    if method.catastrophes:
        components["catastrophes"] = states.catastrophes(triangles)
    if method.annuities:
        lifetime_case_reserve = today.sum_large(latest.estimate_after * large.is_lifetime)
        components["lifetime_claims"] = unloaded[LIFETIME] - by_origin(lifetime_case_reserve)
    components["large_claims"] = large_revision + loading
    components["nominal_claims"] = unloaded["placeholder"] - by_origin(placeholder_case_reserve.round(4))
    components["reopenings"] = unloaded["closed"] - by_origin(closed_case_reserve) + after_settling
    components["unreported_claims"] = unloaded["late"] + unloaded["unreported"]
    return components


def claims_to_come(states: StateReserve, triangles: Triangles) -> Iterator[Rows]:
    """Unreported claims, and the cost above the threshold of large claims that are yet to emerge."""
    if not states.unreported:
        return
    shown = states.method.runs[:, None] & triangles.present
    count = states.unreported_counts(triangles)
    reserve = states.unreported_cash.sum(-1) + states.unreported_catastrophe_reserve
    yield triangles.rows("unreported_claims", shown, claim_count=count, reserve=reserve)
    _, loading = _unloaded_and_loading(states, triangles)
    yield triangles.rows("large_loading", shown, amount=loading)


def claim_shares(method: Transitional) -> Iterator[Rows]:
    """The tables from which the marts give each open claim its share of the reserve."""
    cohorts = method.cohorts
    per_estimate = _inflated_per_estimate(method)
    axes = {"segment": cohorts.segments, "report_origin": cohorts.origins}
    shown = np.broadcast_to(method.runs[:, None], per_estimate.shape)
    yield Rows.of("cohort_reserves", axes, shown, per_estimate=per_estimate, reserve=method.reserve)
    count = method.today.placeholders.sum(-1)
    yield Rows.of(
        "nominal_claims",
        {"kind": np.array(KINDS)} | axes,
        shown & (count > 0),
        claim_count=count,
        per_claim=method.per_placeholder * method.uplift(method.payments["placeholder"]),
        claims_seen=method.experience.placeholder_rates.experience[..., None],
    )
    yield _large_claim_rows(method, per_estimate)


def _large_claim_rows(method: Transitional, per_estimate: Floats) -> Rows:
    cohorts, today = method.cohorts, method.today
    large = method.experience.large
    claims = large.latest
    cells = claims.segment, claims.cohort
    reserve = (claims.estimate_after - today.at_face) * np.where(claims.is_open, per_estimate[cells], 1)
    reserve += today.at_face * method.uplift(method.payments["face"])[cells]
    for part, in_part in ((CATASTROPHE, large.in_catastrophe), (LIFETIME, large.is_lifetime)):
        if in_part.any():
            reserve[in_part] = (method.separate_reserves * method.uplift(method.payments[part])[cells])[
                in_part
            ]
    has_reserve = method.runs[claims.segment] & (today.is_valued_by_estimate | large.is_valued_apart)
    yearly_payment = method.annuities.yearly_payment[claims.claim] if method.annuities else np.nan
    return Rows.of(
        "large_claims",
        {"claim_id": method.claims.listed.ids[claims.claim]},
        np.ones(len(claims.claim), bool),
        segment=cohorts.segments[claims.segment],
        report_origin=cohorts.origins[claims.cohort],
        origin_month=claims.accident_origin,
        is_open=claims.is_open,
        is_excluded=large.is_excluded_by_actuary,
        event=np.where(large.in_catastrophe, method.claims.listed.event[claims.claim], np.array(None)),
        yearly_payment=np.where(large.is_lifetime, yearly_payment, np.nan),
        peak=large.peak,
        threshold=np.where(np.isinf(large.threshold), np.nan, large.threshold)[claims.segment],
        paid=claims.paid_after,
        case_reserve=claims.estimate_after,
        reserve=np.where(has_reserve, reserve, np.nan),
    )
