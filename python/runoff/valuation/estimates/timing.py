"""The selected reserve month by month, so that a later roll-forward can cut it at any month."""

from collections.abc import Iterator

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Floats, divide, or_nil, padded
from runoff.valuation.book import SELECTED, Rows, Triangles, summed
from runoff.valuation.estimates.every_method import Estimates
from runoff.valuation.transitional import StateReserve

MONTHS_AHEAD = 24


def expected_payments(now: Estimates) -> Iterator[Rows]:
    """Each period's selected payments, shared over its months as the claims' own cells suggest."""
    triangles, periods = now.triangles, MONTHS_AHEAD // now.triangles.step
    cash = padded(or_nil(now.cash[SELECTED]), periods + 1)[..., : periods + 1]
    shares = development.within_periods(cash, triangles.step)
    if now.states:
        grain = now.states.method.cohorts.grain
        fine = padded(now.states.cash, MONTHS_AHEAD // grain + 1)[..., : MONTHS_AHEAD // grain + 1].clip(0)
        monthly = (fine[..., :-1, None] * development.within_periods(fine, grain)).reshape(shares.shape)
        total = monthly.sum(-1, keepdims=True)
        shares = np.where(total > 0, divide(monthly, total), shares)
    amount = (cash[..., :-1, None] * shares).reshape(*cash.shape[:2], MONTHS_AHEAD)
    yield triangles.rows(
        "expected_payments",
        (amount != 0) & triangles.has("paid")[:, None, None],
        {"period": triangles.valuation + 1 + np.arange(MONTHS_AHEAD)},
        amount=amount,
    )


def origin_months(now: Estimates) -> Iterator[Rows]:
    """Paid and reserve by the month in which the claims happened or, on that basis, were reported."""
    if not now.states:
        return
    triangles, method = now.triangles, now.states.method
    if triangles.basis == "report":
        months, reserve = method.cohorts.origins, method.reserve
        paid = method.cohorts.states.diagonal(method.cohorts.nominal_paid)
    else:
        months, paid, reserve = _by_accident_month(now.states, triangles)
    yield triangles.rows(
        "origin_months",
        (paid != 0) | (reserve != 0),
        {"period": months},
        origin_month=months - (months - triangles.origins[0]) % triangles.origin_months,
        paid=paid,
        reserve=reserve,
    )


def _by_accident_month(states: StateReserve, triangles: Triangles) -> tuple[np.ndarray, Floats, Floats]:
    """Within a report cohort and accident origin, claims are taken to be alike."""
    assert states.unreported
    method, claims, months = states.method, states.method.claims, states.method.claims.accident_months
    rows, cohorts = claims.delays, method.cohorts
    at = (
        rows["segment"],
        (rows["report_month"] - cohorts.origins[0]) // cohorts.grain,
        rows["accident_month"] - months[0],
    )
    count = summed(at, rows["claims"], (len(cohorts.segments), len(cohorts.origins), len(months)))
    origin = np.searchsorted(claims.accident_origins, months, "right") - 1
    share = divide(count, claims.mix["reported_count"][..., origin], 0.0)
    reported = sum(method.accident_shares[part] * method.loaded[part][..., None] for part in method.loaded)
    paid, reserve = (
        (share * np.asarray(amounts)[..., origin]).sum(1) for amounts in (claims.mix["paid"], reported)
    )
    to_come, late = states.unreported.count, states.unreported_cash.sum(-1) + states.late_catastrophes
    each = divide(late, triangles.regrouped(to_come, months), 0.0)
    return (
        months,
        paid,
        reserve + to_come * each[:, (months - triangles.origins[0]) // triangles.origin_months],
    )
