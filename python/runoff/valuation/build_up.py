"""How the selected reserve builds up from case reserves, and the claims that stand apart in it."""

from collections.abc import Iterator

import numpy as np

from runoff.methods.arrays import Floats, divide
from runoff.methods.development import inflated
from runoff.methods.placeholders import KINDS
from runoff.methods.state_ratios import SIDE_RATIOS
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.outputs import Rows
from runoff.valuation.state_run_off import PARTS
from runoff.valuation.transitional import Transitional, regrouped
from runoff.valuation.triangle_methods import SELECTED
from runoff.valuation.triangles import Triangles
from runoff.valuation.unreported import StateReserve


def build_up(now: Estimates) -> Iterator[Rows]:
    t, selected = now.triangles, now.reserve(SELECTED)
    case = np.nan_to_num(t.case_reserve)
    explained = now.states.method.runs if now.states else np.zeros(len(t.segments), bool)
    steps = [("case_reserves", case, t.has("incurred")), ("development", selected - case, ~explained)]
    if now.states:
        own, whole = _components(now.states, t), now.states.cash.sum(-1)
        own = {
            "expected_revision": whole - case - sum(own.values()),
            **own,
            "other_methods": selected - whole,
        }
        steps += [(name, amount, explained) for name, amount in own.items()]
    for step, (name, amount, where) in enumerate(steps):
        shown = (where & t.has("paid"))[:, None] & ~np.isnan(selected)
        yield Rows(
            "build_up", long_form(t.axes, shown, basis=t.basis, component=name, step=step, amount=amount)
        )


def loading_rows(now: Estimates) -> Iterator[Rows]:
    """The cost above the threshold of large claims that are yet to show themselves."""
    t = now.triangles
    if now.states and t.basis == "accident":
        loaded, bare = _with_and_without_loading(now.states, t)
        shown = now.states.method.runs[:, None] & (t.delay >= 0)
        yield Rows(
            "large_loading",
            long_form(t.axes, shown, amount=sum(loaded[part] - bare[part] for part in loaded)),
        )


def _with_and_without_loading(
    states: StateReserve, t: Triangles
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    method = states.method
    loaded = {part: method.by_origin(part, method.cash[part].sum(-1), t) for part in PARTS}
    loadings = {part: method.loadings[part].share for part in PARTS}
    loaded["unreported"] = states.unreported_cash.sum(-1)
    loadings["unreported"] = states.unreported.loading.share if states.unreported else loadings["face"]
    return loaded, {part: amount / (1 + loadings[part][:, None]) for part, amount in loaded.items()}


def _components(states: StateReserve, t: Triangles) -> dict[str, Floats]:
    """`[segment, origin]`: what each kind of claim adds to the case reserves that it holds."""
    method, fit, claims = states.method, states.method.fit, states.method.claims

    def by_origin(amounts: Floats) -> Floats:
        if t.basis == "report":
            return regrouped(amounts.sum(2), method.cohorts.origins, t)
        return regrouped(amounts.sum(1), claims.accident_origins, t)

    loaded, bare = _with_and_without_loading(states, t)
    held, large, per_estimate = method.held, fit.large.latest, _per_estimate(method)
    developed = (held.above_limit - held.at_face) * per_estimate[large.segment, large.cohort]
    large_revision = by_origin(held.of_large(developed - held.above_limit)) + bare["face"]

    booked_open = claims.mix("open_estimate")
    on_placeholders = booked_open - held.estimates - held.of_large(held.at_face * large.is_open)
    on_closed = claims.mix("estimate") - booked_open - held.of_large(held.at_face * ~large.is_open)
    # Claims that are open today may also close and open again.
    reopens = np.any([fit.ratios[name].any(1) for name in SIDE_RATIOS if not name.startswith("late")], 0)
    after_settling = (bare["open"] - by_origin(held.estimates * per_estimate[..., None])) * reopens[:, None]
    return {
        "large_claims": large_revision + sum(loaded[part] - bare[part] for part in loaded),
        "nominal_claims": bare["placeholder"] - by_origin(on_placeholders.round(4)),
        "reopenings": bare["closed"] - by_origin(on_closed) + after_settling,
        "unreported_claims": bare["late"] + bare["unreported"],
    }


def _uplift(method: Transitional, part: str) -> Floats:
    """[segment, cohort]: for future inflation."""
    real = np.abs(method.payments[part])
    return divide(inflated(real, method.rate, method.cohorts.grain).sum(-1), real.sum(-1), 1.0)


def _per_estimate(method: Transitional) -> Floats:
    """[segment, cohort]: the reserve on a unit of real estimate, until it settles."""
    return method.fit.cost_per_estimate[:, method.delay] * _uplift(method, "open")


def claim_shares(method: Transitional) -> Iterator[Rows]:
    """What the marts need to give each open claim its share."""
    c, fit = method.cohorts, method.fit
    axes, per_estimate = {"segment": c.segments, "report_origin": c.origins}, _per_estimate(method)
    shown = np.broadcast_to(method.runs[:, None], per_estimate.shape)
    yield Rows(
        "cohort_reserves",
        long_form(axes, shown, per_estimate=per_estimate, reserve=method.reported_cash.sum(-1)),
    )
    count = method.held.placeholders.sum(-1)
    yield Rows(
        "nominal_claims",
        long_form(
            {"kind": np.array(KINDS)} | axes,
            shown & (count > 0),
            claim_count=count,
            per_claim=fit.value_per_claim[..., method.delay] * _uplift(method, "placeholder"),
            claims_seen=fit.rates.experience[..., None],
        ),
    )
    large = fit.large.latest
    at = large.segment, large.cohort
    developed = (large.estimate_after - method.held.at_face) * np.where(large.is_open, per_estimate[at], 1)
    yield Rows(
        "large_claims",
        long_form(
            {"claim_id": method.claims.claim_ids[large.claim]},
            np.ones(len(large.claim), bool),
            segment=c.segments[large.segment],
            report_origin=c.origins[large.cohort],
            origin_month=large.accident_origin,
            is_open=large.is_open,
            is_excluded=fit.large.excluded,
            peak=fit.large.peak,
            threshold=np.where(np.isinf(fit.large.threshold), np.nan, fit.large.threshold)[large.segment],
            paid=large.paid_after,
            case_reserve=large.estimate_after,
            reserve=np.where(
                method.runs[large.segment] & method.held.by_estimate,
                developed + method.held.at_face * _uplift(method, "face")[at],
                np.nan,
            ),
        ),
    )
