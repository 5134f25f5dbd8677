"""The selected reserve month by month, so that a later roll-forward can cut it at any month."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Floats, divide, or_nil, padded
from runoff.valuation.book import SELECTED, Rows, Triangles, summed
from runoff.valuation.estimates.every_method import Estimates
from runoff.valuation.transitional import StateReserve

MONTHS_AHEAD = 24


def expected_payments(estimates: Estimates) -> Iterator[Rows]:
    """Share each period's selected payments over its months, following any state projection."""
    triangles = estimates.triangles
    periods = MONTHS_AHEAD // triangles.step
    cash = padded(or_nil(estimates.cash[SELECTED]), periods + 1)[..., : periods + 1]
    shares = development.within_periods(cash, triangles.step)
    if estimates.states:
        grain = estimates.states.method.cohorts.grain
        state_periods = MONTHS_AHEAD // grain + 1
        state_cash = padded(estimates.states.cash, state_periods)[..., :state_periods].clip(0)
        monthly = state_cash[..., :-1, None] * development.within_periods(state_cash, grain)
        monthly = monthly.reshape(shares.shape)
        total = monthly.sum(-1, keepdims=True)
        shares = np.where(total > 0, divide(monthly, total), shares)
    amount = (cash[..., :-1, None] * shares).reshape(*cash.shape[:2], MONTHS_AHEAD)
    yield triangles.rows(
        "expected_payments",
        (amount != 0) & triangles.has("paid")[:, None, None],
        {"period": triangles.valuation + 1 + np.arange(MONTHS_AHEAD)},
        amount=amount,
    )


def origin_months(estimates: Estimates) -> Iterator[Rows]:
    """Yield paid and reserve by accident month or, on the report basis, by report period."""
    if not estimates.states:
        return
    triangles = estimates.triangles
    method = estimates.states.method
    if triangles.basis == "report":
        months = method.cohorts.origins
        reserve = method.reserve
        paid = method.cohorts.states.diagonal(method.cohorts.nominal_paid)
    else:
        months, paid, reserve = _by_accident_month(estimates.states, triangles)
    yield triangles.rows(
        "origin_months",
        (paid != 0) | (reserve != 0),
        {"period": months},
        origin_month=months - (months - triangles.origins[0]) % triangles.origin_months,
        paid=paid,
        reserve=reserve,
    )


def _by_accident_month(states: StateReserve, triangles: Triangles) -> tuple[np.ndarray, Floats, Floats]:
    """Return the accident months, and paid and reserve `[segment, month]`.

    The claims of one report cohort and accident origin are taken to be alike, so amounts go by claim count.
    """
    assert states.unreported
    method = states.method
    claims = method.claims
    cohorts = method.cohorts
    months = claims.accident_months

    # Each month's share `[segment, cohort, month]` of the claims that its origin has in that cohort.
    delays = claims.delays
    cohort = (delays["report_month"] - cohorts.origins[0]) // cohorts.grain
    index = (delays["segment"], cohort, delays["accident_month"] - months[0])
    count = summed(index, delays["claims"], (len(cohorts.segments), len(cohorts.origins), len(months)))
    accident_origin = np.searchsorted(claims.accident_origins, months, "right") - 1
    share = divide(count, claims.mix["reported_count"][..., accident_origin], 0.0)

    paid = (share * claims.mix["paid"][..., accident_origin]).sum(1)
    by_origin = sum(method.accident_shares[part] * method.loaded[part][..., None] for part in method.loaded)
    reported_reserve = (share * np.asarray(by_origin)[..., accident_origin]).sum(1)

    unreported_count = states.unreported.count
    unreported_reserve = states.unreported_cash.sum(-1) + states.unreported_catastrophe_reserve
    per_claim = divide(unreported_reserve, triangles.regrouped(unreported_count, months), 0.0)
    triangle_origin = (months - triangles.origins[0]) // triangles.origin_months
    return months, paid, reported_reserve + unreported_count * per_claim[:, triangle_origin]
