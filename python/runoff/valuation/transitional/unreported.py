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
    count: Floats  # [segment, accident month]
    amount: (
        Floats  # [segment, accident month, months ahead]: the cost of those reported then, in today's money
    )
    loading: Loading  # which is in that cost
    # Of that cost, `[segment]`:
    held_up: Floats  # by a backlog
    each: Floats  # of one claim that a backlog holds up
    of_surges: Floats  # [segment, accident month]


@dataclass(frozen=True)
class StateReserve:
    """The transitional method on one basis. Cash is `[segment, origin, period of the states]`."""

    method: Transitional
    unreported: Unreported | None
    unreported_cash: Floats  # of all but named catastrophes
    late_catastrophes: Floats  # [segment, origin]: the reserve for their unreported claims
    cash: Floats  # of all its claims

    def unreported_counts(self, triangles: Triangles) -> Floats:
        """[segment, origin]"""
        if not self.unreported:
            return np.zeros(triangles.to_date.shape)
        return triangles.regrouped(self.unreported.count, self.method.claims.accident_months)

    def for_events(self) -> tuple[Floats, Floats]:
        """[segment]: what it holds for events that no triangle shows; and for those that are undecided."""
        method, late, large = self.method, self.unreported, self.method.experience.large
        held, in_doubt = np.zeros((2, len(self.cash)))
        if late:
            held, in_doubt = (
                late.held_up + late.of_surges.sum(1),
                method.experience.reports.backlogs.in_doubt * late.each,
            )
        in_doubt = in_doubt + method.experience.lifetime.in_doubt
        if method.annuities:
            case = method.held.of_large(large.latest.estimate_after * large.is_lifetime).sum((1, 2))
            held = held + method.loaded[LIFETIME].sum(1) - case
        return held, in_doubt

    def catastrophes(self, triangles: Triangles) -> Floats:
        """`[segment, origin]`: what named catastrophes add to their case reserves."""
        method, large = self.method, self.method.experience.large
        if not method.catastrophes:
            return self.late_catastrophes
        held = method.held.of_large(large.latest.estimate_after * large.in_catastrophe)
        reported = method.by_origin(CATASTROPHE, method.loaded[CATASTROPHE], triangles)
        return reported + self.late_catastrophes - method.regrouped(held, triangles)


def on_basis(method: Transitional, triangles: Triangles) -> StateReserve:
    reported = np.sum([method.by_origin(part, cash, triangles) for part, cash in method.cash.items()], 0)
    if triangles.basis == "report":
        return StateReserve(method, None, 0 * reported, 0 * reported[..., 0], reported)
    claims = _unreported(method)
    late, named = _cash(method, claims.amount, triangles), np.zeros((*reported.shape[:2], 1))
    if own := method.catastrophes:
        to_come, shape = catastrophe_claims(method), claims.count.shape
        at = np.broadcast_arrays(own.segment[:, None], np.arange(shape[1]))
        count, amount = (
            summed((at[0].ravel(), at[1].ravel()), x.ravel(), shape)
            for x in (to_come, to_come * own.cost[:, None])
        )
        arriving = method.experience.reports.arriving
        named = _cash(method, divide(amount, arriving.sum(-1), 0.0)[..., None] * arriving, triangles)
        claims.count[:] += count
    length = max(late.shape[-1], reported.shape[-1])
    cash = padded(reported, length) + padded(late, length) + padded(named, length)
    return StateReserve(method, claims, late, named.sum(-1), cash)


def catastrophe_claims(method: Transitional) -> Floats:
    """`[catastrophe, accident month]`: still to come, on its own count and the book's pace of reporting."""
    assert method.catastrophes
    own, reports = method.catastrophes, method.experience.reports
    to_all = divide(1 + reports.held_up_odds, reports.share[:, ::-1], 1.0)
    found: Floats = own.claims * (to_all[own.segment] - 1)
    return found


def _unreported(method: Transitional) -> Unreported:
    reports, average, loading = method.experience.reports, _average_cost(method), _loading(method)
    loaded = 1 + loading.share
    for_life = method.annuities.per_claim if method.annuities else 0
    cost = np.repeat(
        (average * _late_relativity(method) * loaded + for_life)[:, None], reports.rate.shape[1], 1
    )
    each, waiting = average * loaded + for_life, reports.backlogs.waiting
    to_come, of_surges = reports.rate * reports.arriving.sum(-1), np.zeros(cost.shape)
    held_up = each[:, None] * waiting
    for event in reports.surges:
        i, share = event.segment, (reports.of_surges * reports.months_of([event]))[event.segment]
        claims = reports.surge_claims([event])[i]
        own = surges.own_cost(method.cohort_cost[i], reports.count[i], claims, average[i]) * loaded[i]
        cost[i] += share * (own - cost[i])
        in_backlog = own * reports.surges_waiting[i] * (share > 0)
        of_surges[i] += own * share * to_come[i] + in_backlog
        held_up[i] += in_backlog
    amount = (reports.rate * cost)[..., None] * reports.arriving
    if waiting.any():
        amount += held_up[..., None] * reports.catching_up
    count = to_come + waiting + reports.surges_waiting
    return Unreported(count, amount, loading, waiting.sum(1) * each, each, of_surges)


def _average_cost(method: Transitional) -> Floats:
    """[segment]: of recent claims, at today's level. A large claim counts up to the threshold."""
    experience, cohorts, usual = method.experience, method.cohorts, ~method.experience.reports.in_surges
    cost, count, recent = (
        method.cohort_cost * usual,
        experience.reports.count * usual,
        cohorts.delay < experience.window,
    )
    recent = recent | ((count * recent).sum(1, keepdims=True) < experience.least)
    trend = cost_trend.rate(cost, count, cohorts.per_year) * experience.is_adjusted
    at_today = cost * np.exp(trend[:, None] * cohorts.delay)
    return divide((at_today * recent).sum(1), (count * recent).sum(1), 0.0)


def _late_relativity(method: Transitional) -> Floats:
    """[segment]: how claims that were reported after their accident period compare with the average."""
    claims, reports = method.claims, method.experience.reports
    ultimate = claims.mix["paid"] - method.held.of_large(method.large_excess)
    for part in ("open", "placeholder", "face"):
        ultimate += method.accident_shares[part] * method.reserves[part][..., None]
    usual = ~reports.in_surges[..., None]
    for moved in reports.moved:
        usual[moved.segment, moved.cohort] = False
    is_late = method.cohorts.origins[:, None] >= claims.accident_origins + claims.origin_months
    return unreported.late_relativity(ultimate * usual, method.own_claims * usual, is_late.astype(float))


def _loading(method: Transitional) -> Loading:
    """For the cost above the threshold: all that reported claims have shown, and are expected to."""
    past, squares = method.experience.large.excess_by_segment(method.large_excess)
    to_come = sum(method.loadings[part].share * method.reserves[part].sum(1) for part in PARTS)
    share = divide(past + to_come, np.abs(method.cohort_cost).sum(1), 0.0)
    return Loading(share, divide(squares, past, 0.0), past)


def _cash(method: Transitional, amount: Floats, triangles: Triangles) -> Floats:
    """`[segment, origin, period of the states]`, in the money of the day. Each pays as a new claim does."""
    grain, new = method.cohorts.grain, method.parts[NEW]
    paid = new.by_cohort(new.run_off.paid.sum(0))[:, 0]
    pattern = increments(paid) * divide(1, paid[:, -1], 0.0)[:, None]
    pattern[:, 0] += paid[:, -1] == 0
    arrivals = in_blocks(triangles.regrouped(amount, method.claims.accident_months), grain)
    return inflated(unreported.payments(arrivals, pattern), method.inflation, grain)
