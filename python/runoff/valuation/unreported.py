"""The cost of claims that are yet to be reported, and the transitional reserve on either basis."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import cost_trend, unreported
from runoff.methods.arrays import Floats, Ints, divide, padded
from runoff.methods.development import inflated
from runoff.valuation.loadings import Loading
from runoff.valuation.state_run_off import NEW, PARTS
from runoff.valuation.transitional import Transitional, in_blocks, regrouped
from runoff.valuation.triangles import Triangles


@dataclass(frozen=True)
class Unreported:
    months: Ints  # of accident
    count: Floats  # [segment, accident month, months ahead]
    cost: Floats  # [segment]: of one claim, in today's money, before the loading
    loading: Loading


def estimate(method: Transitional) -> Unreported:
    claims, fit, s = method.claims, method.fit, method.cohorts.states
    months, by_lag = claims.by_lag()
    count = unreported.late_counts(by_lag, method.context.settings.state_window)

    # A large claim counts in the average up to the threshold. The rest is a loading, from all history.
    ultimate, reserves = method.cohort_cost, {part: method.payments[part].sum(-1) for part in PARTS}
    past, squares = fit.large.excess_by_segment(method.large_excess)
    jumps = sum(method.loadings[part].share * reserve.sum(1) for part, reserve in reserves.items())
    loading = Loading(divide(past + jumps, np.abs(ultimate).sum(1), 0.0), divide(squares, past, 0.0), past)

    held = s.diagonal(s.claim_count)
    recent = method.delay < fit.window
    recent = recent | ((held * recent).sum(1, keepdims=True) < fit.least)
    trend = cost_trend.rate(ultimate, held, method.cohorts.per_year) * fit.adjusted
    at_today = ultimate * np.exp(trend[:, None] * method.delay)
    average = divide((at_today * recent).sum(1), (held * recent).sum(1), 0.0)

    by_origin = claims.mix("paid") - method.held.of_large(method.large_excess)
    by_origin += sum(
        method.accident_shares[part] * reserves[part][..., None] for part in ("open", "placeholder", "face")
    )
    late = method.cohorts.origins[:, None] >= claims.accident_origins + claims.origin_months
    relativity = unreported.late_relativity(by_origin, claims.mix("reported_count"), late.astype(float))
    return Unreported(months, count, average * relativity, loading)


def cash(method: Transitional, claims: Unreported, t: Triangles) -> Floats:
    """`[segment, origin, period of the states]`, in the money of the day."""
    grain = method.cohorts.grain
    path = method.run_offs[NEW].paid[:, :, 0].sum(0)
    cost = claims.cost * (1 + claims.loading.share)
    per_claim = np.diff(path, prepend=0.0) * divide(cost, path[:, -1], 0.0)[:, None]
    per_claim[:, 0] += cost * (path[:, -1] == 0)
    arrivals = in_blocks(regrouped(claims.count, claims.months, t), grain)
    return inflated(unreported.payments(arrivals, per_claim), method.rate, grain)


@dataclass(frozen=True)
class StateReserve:
    """The transitional method on one basis."""

    method: Transitional
    unreported: Unreported | None
    unreported_cash: Floats
    cash: Floats  # [segment, origin, period of the states]: of all its claims


def on_basis(method: Transitional, t: Triangles) -> StateReserve:
    if t.basis == "report":
        whole = method.by_origin("open", method.reported_cash, t)
        return StateReserve(method, None, 0 * whole, whole)
    claims = estimate(method)
    late = cash(method, claims, t)
    reported = np.sum([method.by_origin(part, method.cash[part], t) for part in PARTS], 0)
    length = max(late.shape[-1], reported.shape[-1])
    return StateReserve(method, claims, late, padded(reported, length) + padded(late, length))
