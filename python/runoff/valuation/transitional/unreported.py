"""The cost of claims that are yet to be reported, and the transitional reserve on either basis."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import cost_trend, unreported
from runoff.methods.arrays import Floats, divide, in_blocks, increments, padded
from runoff.methods.development import inflated
from runoff.valuation.book import Triangles
from runoff.valuation.transitional.loadings import Loading
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import NEW, PARTS


@dataclass(frozen=True)
class Unreported:
    count: Floats  # [segment, accident month, months ahead]
    cost: Floats  # [segment]: of one claim, in today's money, before the loading
    loading: Loading


@dataclass(frozen=True)
class StateReserve:
    """The transitional method on one basis."""

    method: Transitional
    unreported: Unreported | None
    unreported_cash: Floats
    cash: Floats  # [segment, origin, period of the states]: of all its claims

    def unreported_counts(self, triangles: Triangles) -> Floats:
        """[segment, origin]"""
        if not self.unreported:
            return np.zeros(triangles.to_date.shape)
        return triangles.regrouped(self.unreported.count.sum(-1), self.method.claims.accident_months)


def on_basis(method: Transitional, triangles: Triangles) -> StateReserve:
    reported = np.sum([method.by_origin(part, method.cash[part], triangles) for part in PARTS], 0)
    if triangles.basis == "report":
        return StateReserve(method, None, 0 * reported, reported)
    count = unreported.late_counts(method.claims.by_lag, method.context.settings.state_window)
    claims = Unreported(count, _average_cost(method) * _late_relativity(method), _loading(method))
    late = _cash(method, claims, triangles)
    length = max(late.shape[-1], reported.shape[-1])
    return StateReserve(method, claims, late, padded(reported, length) + padded(late, length))


def _average_cost(method: Transitional) -> Floats:
    """[segment]: of recent claims, at today's level. A large claim counts up to the threshold."""
    experience, cohorts = method.experience, method.cohorts
    count, recent = cohorts.states.diagonal(cohorts.states.claim_count), cohorts.delay < experience.window
    recent = recent | ((count * recent).sum(1, keepdims=True) < experience.least)
    trend = cost_trend.rate(method.cohort_cost, count, cohorts.per_year) * experience.is_adjusted
    at_today = method.cohort_cost * np.exp(trend[:, None] * cohorts.delay)
    return divide((at_today * recent).sum(1), (count * recent).sum(1), 0.0)


def _late_relativity(method: Transitional) -> Floats:
    """[segment]: how claims that were reported after their accident period compare with the average."""
    claims = method.claims
    ultimate = claims.mix["paid"] - method.held.of_large(method.large_excess)
    for part in ("open", "placeholder", "face"):
        ultimate += method.accident_shares[part] * method.reserves[part][..., None]
    is_late = method.cohorts.origins[:, None] >= claims.accident_origins + claims.origin_months
    return unreported.late_relativity(ultimate, claims.mix["reported_count"], is_late.astype(float))


def _loading(method: Transitional) -> Loading:
    """For the cost above the threshold: all that reported claims have shown, and are expected to."""
    past, squares = method.experience.large.excess_by_segment(method.large_excess)
    to_come = sum(method.loadings[part].share * method.reserves[part].sum(1) for part in PARTS)
    share = divide(past + to_come, np.abs(method.cohort_cost).sum(1), 0.0)
    return Loading(share, divide(squares, past, 0.0), past)


def _cash(method: Transitional, claims: Unreported, triangles: Triangles) -> Floats:
    """`[segment, origin, period of the states]`, in the money of the day. Each pays as a new claim does."""
    grain, new, cost = method.cohorts.grain, method.parts[NEW], claims.cost * (1 + claims.loading.share)
    paid = new.by_cohort(new.run_off.paid.sum(0))[:, 0]
    per_claim = increments(paid) * divide(cost, paid[:, -1], 0.0)[:, None]
    per_claim[:, 0] += cost * (paid[:, -1] == 0)
    arrivals = in_blocks(triangles.regrouped(claims.count, method.claims.accident_months), grain)
    return inflated(unreported.payments(arrivals, per_claim), method.inflation, grain)
