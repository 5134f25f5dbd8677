"""The default weights in the selected reserve, from the evidence in the book alone.

Every estimate here is made without the actuary's overrides, so that none of those can move a weight.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from runoff.methods import blending
from runoff.methods.arrays import Flags, Floats, divide, or_nil, padded
from runoff.valuation.book import TRANSITIONAL, Rows, Triangles, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates
from runoff.valuation.triangle_methods import declared_methods

LAST_RESORT = "case_anchored"
Weights = dict[str, Floats]  # method -> [segment, origin]


@cache
def roles() -> dict[str, list[str]]:
    """The methods that can play each role in the default blend, in order of preference."""
    ranks = {
        method: method.prior.default_rank
        for method in declared_methods().values()
        if method.prior and method.prior.default_rank
    }
    ranked = sorted(ranks, key=ranks.__getitem__)
    players = {measure: [chain_ladder_of(measure)] for measure in MEASURES}
    for measure in MEASURES:
        players[f"{measure}_premium"] = [method.name for method in ranked if method.measure == measure]
    return players | {"transitional": list(TRANSITIONAL.values())}


def candidates() -> frozenset[str]:
    """Every method that can have a default weight."""
    return frozenset([LAST_RESORT, *chain.from_iterable(roles().values())])


class DefaultWeights(NamedTuple):
    weights: Weights
    reasons: dict[str, np.ndarray]  # likewise; None where the method was not considered

    def rows(self, triangles: Triangles) -> Iterator[Rows]:
        for method, weight in self.weights.items():
            reason = self.reasons[method]
            shown = reason.astype(bool) | (weight != 0)
            yield triangles.rows("default_weights", shown, method=method, weight=weight, reason=reason)

    @classmethod
    def from_rows(cls, rows: pa.Table, triangles: Triangles) -> "DefaultWeights":
        found = cls({}, {})
        for row in (row for row in rows.to_pylist() if row["basis"] == triangles.basis):
            at = (
                list(triangles.segments).index(row["segment"]),
                list(triangles.origins).index(row["origin_month"]),
            )
            found.weights.setdefault(row["method"], np.zeros(triangles.to_date.shape))[at] = row["weight"]
            found.reasons.setdefault(row["method"], np.full(triangles.to_date.shape, None))[at] = row[
                "reason"
            ]
        return found


@dataclass(frozen=True)
class Evidence:
    """Each dictionary is by method. All but the weights are `[segment]`."""

    start: Weights
    missed: dict[str, Floats]  # in the backtests, relative to the payments
    tests: Floats
    error: dict[str, Floats]  # relative to the middle reserve
    distance: dict[str, Floats]  # from its nearest support
    unseen: dict[str, Floats]  # the share of the reserve that is for events which it does not allow for
    weights: Weights

    def reason(self, method: str, segment: int, origin: int) -> str:
        words = [f"Starts at {self.start[method][segment, origin]:.0%} for an origin this mature."]
        if tests := self.tests[segment]:
            missed = self.missed[method][segment]
            words.append(f"It missed later payments by {missed:.0%} over {tests:.0f} backtests.")
        else:
            words.append("There is no backtest.")
        words.append(f"Its error in this book is about {self.error[method][segment]:.0%} of the reserve.")
        if self.distance[method][segment] > blending.TOLERATED_DISTANCE + 0.5:
            words.append("It stands far from the other methods and from case reserves.")
        if (unseen := self.unseen[method][segment]) >= 0.005:
            words.append(f"It does not allow for events that are {unseen:.0%} of the reserve.")
        return " ".join(words)

    def explained(self) -> DefaultWeights:
        reasons = {method: np.full(weight.shape, None) for method, weight in self.weights.items()}
        for method, own in reasons.items():
            if method == LAST_RESORT:
                own[self.weights[method] > 0] = (
                    "Too little is paid to project, and no other method stands up."
                )
            for segment, origin in zip(*np.nonzero(self.start.get(method, np.zeros(own.shape))), strict=True):
                own[segment, origin] = self.reason(method, segment, origin)
        return DefaultWeights(self.weights, reasons)


def weigh(now: Estimates, earlier: Sequence[Estimates]) -> Evidence:
    start = starting_weights(now)
    missed, tests = _past_misses(now, earlier, start)
    error, distance = _standing(now, start)
    weights = blending.with_hindsight(start, missed, tests)
    from_claims = now.ran(TRANSITIONAL[now.triangles.basis])
    weights = blending.with_standing(weights, error, distance, from_claims)
    stake = np.abs(now.for_events) + now.in_doubt
    share = divide(stake, np.abs(np.nansum(now.reserve(TRANSITIONAL[now.triangles.basis]), 1)), 0.0)
    unseen = {method: share * (now.family(method) != "transitional") for method in weights}
    weights = _without_blind_paid(now, blending.despite_events(weights, unseen))
    return Evidence(start, missed, tests, error, distance, unseen, weights)


def _without_blind_paid(now: Estimates, weights: Weights) -> Weights:
    """The paid chain ladder makes nothing of nothing, and a slow payer's payments say little of its cost."""
    is_nil = now.projected.to_date == 0
    paid, incurred = (now.reserve(chain_ladder_of(name)) for name in ("paid", "incurred"))
    paid, incurred, case = (
        np.nansum(own * ~is_nil, 1) for own in (paid, incurred, now.triangles.case_reserve)
    )
    short = blending.paid_shortfall(paid, np.minimum(case, incurred))[:, None]
    blind = {method: short for method in weights if now.family(method) == "paid"}
    if "paid_chain_ladder" in blind:
        blind["paid_chain_ladder"] = np.maximum(short, is_nil)
    return blending.passed_on(weights, blind, LAST_RESORT, now.ran(LAST_RESORT))


def comparable(then: Estimates) -> Flags:
    """[segment, origin]: an unfinished origin has since gained claims that no reserve was for."""
    return then.triangles.present & then.triangles.finished


def paid_since(then: Estimates, now: Estimates) -> Floats:
    return now.triangles.to_date - then.triangles.to_date


def paid_by(cash: Floats, then: Estimates, now: Estimates) -> Floats:
    """[segment, origin]: the part of an earlier forecast that today's cells can check."""
    periods = now.triangles.delay - then.triangles.due
    forecast: Floats = (cash * (np.arange(cash.shape[-1]) < periods[..., None])).sum(-1)
    return forecast


def starting_weights(now: Estimates) -> Weights:
    players = {}
    for role, methods in roles().items():
        taken = np.zeros(len(now.triangles.segments), bool)
        for method in methods:
            able = now.ran(method)
            prior = now.methods[method].prior if method in now.methods else None
            if prior and prior.volume == "premium":
                # On exposures these methods have not been shown to help, so they wait to be given a weight.
                able &= now.triangles.has("premium")
            if prior and prior.follows_drift:  # it takes Cape Cod's place only where the loss ratio drifts
                able &= now.drift[now.family(method)] != 0
            players[method] = role, (able & ~taken)[:, None]
            taken = taken | able
    ran = {role: np.sum([mask for own, mask in players.values() if own == role], 0) for role in roles()}
    by_role = blending.maturity_weights(
        now.developed["paid"], now.developed["incurred"], ran, now.triangles.paid_reach
    )
    return {method: by_role[role] * mask for method, (role, mask) in players.items() if mask.any()}


def blended(now: Estimates, weights: Weights) -> Floats:
    length = max((now.cash[method].shape[-1] for method in weights), default=1)
    cash = np.zeros((*now.triangles.to_date.shape, length))
    for method, weight in weights.items():
        cash += weight[..., None] * padded(or_nil(now.cash[method]), length)
    weighted = sum(weights.values(), np.zeros(cash.shape[:2])) > 0
    present = now.triangles.present
    whole = (weighted | ~present).all(1, keepdims=True)  # some origins alone would be a wrong total
    return np.where((whole & present)[..., None], cash, np.nan)


def _past_misses(
    now: Estimates, earlier: Sequence[Estimates], weights: Weights
) -> tuple[dict[str, Floats], Floats]:
    """Each method's past reserves against what was then paid, and the number of such tests.

    All are paid out on one pattern, so that the test is of their size and not their timing.
    """
    size, tests = np.zeros((2, len(now.triangles.segments)))
    missed = {method: np.zeros(len(size)) for method in weights}
    for then in earlier:
        # Only a date at which all of today's methods ran compares them fairly.
        fair = np.all([then.ran(m) | ~weight.any(1) for m, weight in weights.items()], 0)
        counted = comparable(then) & np.reshape(fair, (-1, 1))
        actual = or_nil(paid_since(then, now)) * counted
        if then.usual_cash is None:
            then.usual_cash = or_nil(blended(then, starting_weights(then)))
        cash = then.usual_cash
        due = divide(paid_by(cash, then, now), cash.sum(-1), 1.0).clip(0, 1) * counted
        for method in weights:
            missed[method] += np.abs(or_nil(then.reserve(method)) * due - actual).sum(1)
        size += np.abs(actual).sum(1)
        tests += actual.any(1)
    return {method: divide(missed[method], size) for method in weights}, tests


def _standing(now: Estimates, start: Weights) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """How unsteady each family of methods is, and how far it stands from the others."""
    if not start:
        return {}, {}
    families = sorted({now.family(method) for method in start})
    reserves = []
    for name in families:
        own = {method: weight for method, weight in start.items() if now.family(method) == name}
        reserve = sum(or_nil(now.reserve(m)) * weight for m, weight in blending.normalised(own).items())
        total = np.sum(reserve, 1) - now.for_events * (name == "transitional")  # which the others lack
        reserves.append(np.where(np.any([now.ran(method) for method in own], 0), total, np.nan))
    case = now.triangles.case_reserve
    error, distance = blending.standing(
        np.array(reserves),
        np.array([now.errors[name][:, -1] for name in families]),
        np.where(np.isnan(case).all(1), np.nan, np.nansum(case, 1)),
        np.array(families) == "paid",
    )
    if "transitional" in families:
        # The claims show what is uncertain for every method, which a calm triangle can hide.
        error = np.fmax(error, error[families.index("transitional")])
    place = {method: families.index(now.family(method)) for method in start}
    return {m: error[i] for m, i in place.items()}, {m: distance[i] for m, i in place.items()}
