"""The cost of claims that are yet to be reported, and the transitional reserve on either basis."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import cost_trend, surges, unreported
from runoff.methods.arrays import Floats, divide, in_blocks, increments, padded
from runoff.methods.development import inflated
from runoff.valuation.book import Triangles, summed
from runoff.valuation.transitional.loadings import Loading
from runoff.valuation.transitional.reported import Transitional
from runoff.valuation.transitional.run_off import CATASTROPHE, LIFETIME, NEW, PARTS


@dataclass(frozen=True)
class Unreported:
    """Amounts are in today's money."""

    count: Floats  # [segment, accident month]
    cost: Floats  # [segment, accident month, months ahead]: the cost of the claims to be reported then
    # These are included in `cost`.
    loading: Loading
    backlog_cost: Floats  # [segment]: the cost of the claims that a backlog holds up
    cost_per_backlog_claim: Floats  # [segment]
    surge_cost: Floats  # [segment, accident month]


@dataclass(frozen=True)
class StateReserve:
    """The transitional method on one basis. Cash is `[segment, origin, period of the states]`."""

    method: Transitional
    unreported: Unreported | None
    unreported_cash: Floats  # for unreported claims, other than those of named catastrophes
    unreported_catastrophe_reserve: (
        Floats  # [segment, origin]: the reserve for named catastrophes' unreported claims
    )
    cash: Floats  # for all claims

    def unreported_counts(self, triangles: Triangles) -> Floats:
        """`[segment, origin]`: the number of unreported claims."""
        if not self.unreported:
            return np.zeros(triangles.to_date.shape)
        return triangles.regrouped(self.unreported.count, self.method.claims.accident_months)

    def event_reserve(self) -> tuple[Floats, Floats]:
        """`[segment]`: the reserve for events that no triangle shows, and what undecided events would add."""
        method = self.method
        experience = method.experience
        accepted = np.zeros(len(self.cash))
        undecided = np.zeros(len(self.cash))
        if self.unreported:
            accepted = self.unreported.backlog_cost + self.unreported.surge_cost.sum(1)
            undecided = experience.reports.backlogs.undecided_claims * self.unreported.cost_per_backlog_claim
        undecided = undecided + experience.lifetime.undecided_event_reserve
        if method.annuities:
            large = experience.large
            case_reserve = method.today.sum_large(large.latest.estimate_after * large.is_lifetime).sum((1, 2))
            accepted = accepted + method.loaded[LIFETIME].sum(1) - case_reserve
        return accepted, undecided

    def catastrophes(self, triangles: Triangles) -> Floats:
        """`[segment, origin]`: what named catastrophes add to their case reserves."""
        method = self.method
        if not method.catastrophes:
            return self.unreported_catastrophe_reserve
        large = method.experience.large
        case_reserve = method.today.sum_large(large.latest.estimate_after * large.in_catastrophe)
        reported = method.by_origin(CATASTROPHE, method.loaded[CATASTROPHE], triangles)
        return reported + self.unreported_catastrophe_reserve - method.regrouped(case_reserve, triangles)


def on_basis(method: Transitional, triangles: Triangles) -> StateReserve:
    """The reserve by the origins of `triangles`. Only the accident basis has unreported claims."""
    reported_cash = np.sum([method.by_origin(part, cash, triangles) for part, cash in method.cash.items()], 0)
    if triangles.basis == "report":
        no_cash = np.zeros_like(reported_cash)
        no_cash[~np.isfinite(reported_cash)] = np.nan
        return StateReserve(method, None, no_cash, no_cash[..., 0].copy(), reported_cash)

    claims = _unreported(method)
    unreported_cash = _cash(method, claims.cost, triangles)
    catastrophe_cash = np.zeros((*reported_cash.shape[:2], 1))
    if method.catastrophes:
        catastrophe_count, catastrophe_cost = _unreported_catastrophes(method)
        catastrophe_cash = _cash(method, catastrophe_cost, triangles)
        claims.count[:] += catastrophe_count
    length = max(unreported_cash.shape[-1], reported_cash.shape[-1])
    cash = padded(reported_cash, length) + padded(unreported_cash, length) + padded(catastrophe_cash, length)
    return StateReserve(method, claims, unreported_cash, catastrophe_cash.sum(-1), cash)


def catastrophe_claims(method: Transitional) -> Floats:
    """`[catastrophe, accident month]`: the claims to come, from those reported and the book's pattern."""
    assert method.catastrophes
    reports = method.experience.reports
    to_ultimate = divide(1 + reports.held_up_odds, reports.reported_share[:, ::-1], 1.0)
    to_come: Floats = method.catastrophes.reported_claims * (to_ultimate[method.catastrophes.segment] - 1)
    return to_come


def _unreported_catastrophes(method: Transitional) -> tuple[Floats, Floats]:
    """The count and the cost of named catastrophes' unreported claims, with the axes of `Unreported`."""
    assert method.catastrophes
    arriving = method.experience.reports.arriving
    shape = arriving.shape[:2]
    to_come = catastrophe_claims(method)
    segment, month = np.broadcast_arrays(method.catastrophes.segment[:, None], np.arange(shape[1]))
    cells = segment.ravel(), month.ravel()
    count = summed(cells, to_come.ravel(), shape)
    cost = summed(cells, (to_come * method.catastrophes.cost_per_claim[:, None]).ravel(), shape)
    return count, divide(cost, arriving.sum(-1), 0.0)[..., None] * arriving


def _unreported(method: Transitional) -> Unreported:
    reports = method.experience.reports
    average_cost = _average_cost(method)
    loading = _loading(method)
    loading_factor = 1 + loading.share
    lifetime_cost = method.annuities.cost_per_unreported_claim if method.annuities else 0

    # Claims that are reported late cost more or less than the average. A backlog's claims cost the average.
    late_claim_cost = average_cost * _late_relativity(method) * loading_factor + lifetime_cost
    cost_per_claim = np.repeat(late_claim_cost[:, None], reports.ultimate_count.shape[1], 1)
    cost_per_backlog_claim = average_cost * loading_factor + lifetime_cost
    to_come = reports.ultimate_count * reports.arriving.sum(-1)
    waiting = reports.backlogs.waiting
    waiting_cost = cost_per_backlog_claim[:, None] * waiting

    # A surge's unreported claims cost what its reported claims do.
    surge_cost = np.zeros(cost_per_claim.shape)
    for event in reports.surges:
        i = event.segment
        surge_share = (reports.surge_share * reports.months_of([event]))[i]
        surge_claims = reports.surge_claims([event])[i]
        unloaded_cost = surges.own_cost(
            method.cohort_cost[i], reports.count[i], surge_claims, average_cost[i]
        )
        cost_per_surge_claim = unloaded_cost * loading_factor[i]
        cost_per_claim[i] += surge_share * (cost_per_surge_claim - cost_per_claim[i])
        cost_in_backlog = cost_per_surge_claim * reports.surge_claims_waiting[i] * (surge_share > 0)
        surge_cost[i] += cost_per_surge_claim * surge_share * to_come[i] + cost_in_backlog
        waiting_cost[i] += cost_in_backlog

    cost = (reports.ultimate_count * cost_per_claim)[..., None] * reports.arriving
    if waiting.any():
        cost += waiting_cost[..., None] * reports.catch_up_shares
    return Unreported(
        count=to_come + waiting + reports.surge_claims_waiting,
        cost=cost,
        loading=loading,
        backlog_cost=waiting.sum(1) * cost_per_backlog_claim,
        cost_per_backlog_claim=cost_per_backlog_claim,
        surge_cost=surge_cost,
    )


def _average_cost(method: Transitional) -> Floats:
    """`[segment]`: the average recent claim, at today's level. A large claim counts up to the threshold."""
    experience, cohorts = method.experience, method.cohorts
    is_ordinary = ~experience.reports.is_surge_cohort
    cost = method.cohort_cost * is_ordinary
    count = experience.reports.count * is_ordinary
    if experience.is_adjusted:
        trend = cost_trend.rate(cost, count, cohorts.per_year)
        cost = cost * np.exp(trend[:, None] * cohorts.delay)

    # All cohorts are used where the recent cohorts hold too few claims.
    is_recent = cohorts.delay < experience.window
    is_used = is_recent | ((count * is_recent).sum(1, keepdims=True) < experience.min_claims)
    return divide((cost * is_used).sum(1), (count * is_used).sum(1), 0.0)


def _late_relativity(method: Transitional) -> Floats:
    """`[segment]`: how claims that were reported after their accident period compare with the average."""
    claims = method.claims
    reports = method.experience.reports
    ultimate = claims.mix["paid"] - method.today.sum_large(method.large_excess)
    for part in ("open", "placeholder", "face"):
        ultimate += method.accident_shares[part] * method.reserves[part][..., None]
    is_ordinary = ~reports.is_surge_cohort[..., None]
    for renumbered in reports.renumbered_cohorts:
        is_ordinary[renumbered.segment, renumbered.cohort] = False
    is_late = method.cohorts.origins[:, None] >= claims.accident_origins + claims.origin_months
    count = method.ordinary_claim_count * is_ordinary
    return unreported.late_relativity(ultimate * is_ordinary, count, is_late.astype(float))


def _loading(method: Transitional) -> Loading:
    """The loading for cost above the threshold, from reported claims' past and expected excess."""
    past_excess, squares = method.experience.large.excess_by_segment(method.large_excess)
    future_excess = sum(method.loadings[part].share * method.reserves[part].sum(1) for part in PARTS)
    share = divide(past_excess + future_excess, np.abs(method.cohort_cost).sum(1), 0.0)
    return Loading(share, divide(squares, past_excess, 0.0), past_excess)


def _cash(method: Transitional, cost: Floats, triangles: Triangles) -> Floats:
    """`[segment, origin, period of the states]`: the payments of `cost`, in the money of the day.

    `cost` is `[segment, accident month, months ahead]`. Once reported, a claim is paid as a new cohort is.
    """
    grain = method.cohorts.grain
    new_cohort = method.parts[NEW]
    paid = new_cohort.by_cohort(new_cohort.run_off.paid.sum(0))[:, 0]
    pattern = increments(paid) * divide(1, paid[:, -1], 0.0)[:, None]
    pattern[paid[:, -1] == 0, 0] = 1  # Where a new cohort pays nothing, claims are paid at once.
    arrivals = in_blocks(triangles.regrouped(cost, method.claims.accident_months), grain)
    return inflated(unreported.payments(arrivals, pattern), method.inflation, grain)
