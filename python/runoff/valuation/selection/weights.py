"""The default weights in the selected reserve, from the evidence in the book alone.

Every estimate here is made without the actuary's overrides, so that no override can move a weight.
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

# A weight's reason mentions these only when they are large enough to matter.
_NOTABLE_DISTANCE = blending.TOLERATED_DISTANCE + 0.5
_NOTABLE_EVENT_SHARE = 0.005


@cache
def roles() -> dict[str, list[str]]:
    """List the methods that can play each role in the default blend, in order of preference."""
    ranks = {
        method: method.prior.default_rank
        for method in declared_methods().values()
        if method.prior and method.prior.default_rank
    }
    ranked = sorted(ranks, key=ranks.__getitem__)
    methods_by_role = {measure: [chain_ladder_of(measure)] for measure in MEASURES}
    for measure in MEASURES:
        methods_by_role[f"{measure}_premium"] = [
            method.name for method in ranked if method.measure == measure
        ]
    return methods_by_role | {"transitional": list(TRANSITIONAL.values())}


def candidate_methods() -> frozenset[str]:
    """Name every method that can have a default weight."""
    return frozenset([LAST_RESORT, *chain.from_iterable(roles().values())])


class DefaultWeights(NamedTuple):
    weights: Weights
    reasons: dict[str, np.ndarray]  # method -> [segment, origin]; None where the method was not considered

    def rows(self, triangles: Triangles) -> Iterator[Rows]:
        for method, weight in self.weights.items():
            reason = self.reasons[method]
            shown = reason.astype(bool) | (weight != 0)
            yield triangles.rows("default_weights", shown, method=method, weight=weight, reason=reason)

    @classmethod
    def from_rows(cls, rows: pa.Table, triangles: Triangles) -> "DefaultWeights":
        """Read back what `rows` wrote."""
        segments = list(triangles.segments)
        origins = list(triangles.origins)
        shape = triangles.to_date.shape
        weights: Weights = {}
        reasons: dict[str, np.ndarray] = {}
        for row in rows.to_pylist():
            if row["basis"] != triangles.basis:
                continue
            index = (segments.index(row["segment"]), origins.index(row["origin_month"]))
            weights.setdefault(row["method"], np.zeros(shape))[index] = row["weight"]
            reasons.setdefault(row["method"], np.full(shape, None))[index] = row["reason"]
        return cls(weights, reasons)


@dataclass(frozen=True)
class Evidence:
    """The default weights and what set them. Dictionaries are by method. All but weights are `[segment]`."""

    starting_weights: Weights
    backtest_miss: dict[str, Floats]  # relative to the payments
    backtest_count: Floats
    error: dict[str, Floats]  # relative to the middle reserve
    distance: dict[str, Floats]  # from the nearest other method, or from case reserves
    missed_event_share: dict[str, Floats]  # the share of the reserve that is for events the method cannot see
    weights: Weights

    def reason(self, method: str, segment: int, origin: int) -> str:
        start = self.starting_weights[method][segment, origin]
        sentences = [f"Starts at {start:.0%} for an origin this mature."]
        if count := self.backtest_count[segment]:
            miss = self.backtest_miss[method][segment]
            sentences.append(f"It missed later payments by {miss:.0%} over {count:.0f} backtests.")
        else:
            sentences.append("There is no backtest.")
        sentences.append(f"Its error in this book is about {self.error[method][segment]:.0%} of the reserve.")
        if self.distance[method][segment] > _NOTABLE_DISTANCE:
            sentences.append("It stands far from the other methods and from case reserves.")
        event_share = self.missed_event_share[method][segment]
        if event_share >= _NOTABLE_EVENT_SHARE:
            sentences.append(f"It does not allow for events that are {event_share:.0%} of the reserve.")
        return " ".join(sentences)

    def explained(self) -> DefaultWeights:
        """Return the weights with a reason for each."""
        reasons = {}
        for method, weight in self.weights.items():
            reason = np.full(weight.shape, None)
            if method == LAST_RESORT:
                reason[weight > 0] = "Too little is paid to project, and no other method stands up."
            if method in self.starting_weights:
                for segment, origin in np.argwhere(self.starting_weights[method]).tolist():
                    reason[segment, origin] = self.reason(method, segment, origin)
            reasons[method] = reason
        return DefaultWeights(self.weights, reasons)


def weigh(estimates: Estimates, earlier: Sequence[Estimates]) -> Evidence:
    """Work out the default weights at one date, in the steps that docs/uncertainty.md lists."""
    transitional = TRANSITIONAL[estimates.triangles.basis]
    start = starting_weights(estimates)

    backtest_miss, backtest_count = _backtest_misses(estimates, earlier, start)
    weights = blending.with_hindsight(start, backtest_miss, backtest_count)

    error, distance = _error_and_distance(estimates, start)
    weights = blending.with_standing(weights, error, distance, estimates.ran(transitional))

    event_amount = np.abs(estimates.event_reserve) + estimates.undecided_event_reserve
    event_share = divide(event_amount, np.abs(np.nansum(estimates.reserve(transitional), 1)), 0.0)
    missed_event_share = {
        method: np.zeros_like(event_share) if method == transitional else event_share for method in weights
    }
    weights = blending.despite_events(weights, missed_event_share)

    weights = _reduce_where_little_is_paid(estimates, weights)
    return Evidence(start, backtest_miss, backtest_count, error, distance, missed_event_share, weights)


def _reduce_where_little_is_paid(estimates: Estimates, weights: Weights) -> Weights:
    """Move weight away from the methods on paid where payments say little of the cost.

    That is so for a segment that is slow to pay. It is also so for an origin that has paid nothing, which the
    paid chain ladder gives no reserve.
    """
    nothing_paid = estimates.projected.to_date == 0

    def total(amounts: Floats) -> Floats:
        by_segment: Floats = np.nansum(np.where(nothing_paid, 0.0, amounts), 1)
        return by_segment

    paid_reserve = total(estimates.reserve("paid_chain_ladder"))
    incurred_reserve = total(estimates.reserve("incurred_chain_ladder"))
    case = total(estimates.triangles.case_reserve)
    shortfall = blending.paid_shortfall(paid_reserve, np.minimum(case, incurred_reserve))[:, None]
    share_lost = {method: shortfall for method in weights if estimates.family(method) == "paid"}
    if "paid_chain_ladder" in share_lost:
        share_lost["paid_chain_ladder"] = np.where(nothing_paid, 1.0, shortfall)
    return blending.passed_on(weights, share_lost, LAST_RESORT, estimates.ran(LAST_RESORT))


def comparable(past: Estimates) -> Flags:
    """[segment, origin]: whether a past reserve can be compared with what happened.

    An origin that was unfinished cannot, as it has since gained claims that its reserve did not cover.
    """
    return past.triangles.present & past.triangles.finished


def paid_since(past: Estimates, later: Estimates) -> Floats:
    return later.triangles.to_date - past.triangles.to_date


def forecast_paid(cash: Floats, past: Estimates, later: Estimates) -> Floats:
    """[segment, origin]: the part of the `past` forecast `cash` that the `later` cells can check."""
    periods = later.triangles.delay - past.triangles.due
    forecast: Floats = (cash * (np.arange(cash.shape[-1]) < periods[..., None])).sum(-1)
    return forecast


def starting_weights(estimates: Estimates) -> Weights:
    """Weigh each role by maturity, and give its weight to the first of its methods that is eligible."""
    plays: dict[str, tuple[str, Flags]] = {}  # method -> its role, and the segments where it plays that role
    is_filled = {}  # by role
    for role, methods in roles().items():
        filled = np.zeros(len(estimates.triangles.segments), bool)
        for method in methods:
            is_eligible = _is_eligible(estimates, method)
            plays[method] = (role, is_eligible & ~filled)
            filled = filled | is_eligible
        is_filled[role] = filled[:, None]

    developed = estimates.developed
    by_role = blending.maturity_weights(
        developed["paid"], developed["incurred"], is_filled, estimates.triangles.oldest_paid_share
    )
    weights = {}
    for method, (role, segments) in plays.items():
        if segments.any():
            weights[method] = by_role[role] * segments[:, None]
    return weights


def _is_eligible(estimates: Estimates, method: str) -> Flags:
    """[segment]: whether the method may have a default weight."""
    is_eligible = estimates.ran(method)
    prior = estimates.methods[method].prior if method in estimates.methods else None
    if prior and prior.volume == "premium":
        # On exposures these methods have not been shown to help, so only the actuary can give them a weight.
        is_eligible &= estimates.triangles.has("premium")
    if prior and prior.follows_drift:
        # The generalised Cape Cod takes Cape Cod's weight only where the loss ratio drifts.
        is_eligible &= estimates.drift[estimates.family(method)] != 0
    return is_eligible


def blended(estimates: Estimates, weights: Weights) -> Floats:
    """[segment, origin, period]: the weighted cash flows."""
    periods = max((estimates.cash[method].shape[-1] for method in weights), default=1)
    cash = np.zeros((*estimates.triangles.to_date.shape, periods))
    for method, weight in weights.items():
        cash += weight[..., None] * padded(or_nil(estimates.cash[method]), periods)
    has_weight = sum(weights.values(), np.zeros(cash.shape[:2])) > 0
    present = estimates.triangles.present
    # A segment has a blend only if all its origins do, as some origins alone would give a wrong total.
    is_complete = (has_weight | ~present).all(1, keepdims=True)
    return np.where((is_complete & present)[..., None], cash, np.nan)


def _backtest_misses(
    estimates: Estimates, earlier: Sequence[Estimates], weights: Weights
) -> tuple[dict[str, Floats], Floats]:
    """Return how far each method's past reserves missed the later payments, and the number of such tests.

    Every method's reserve is paid out on the same pattern, so that the test is of size and not of timing.
    """
    segments = len(estimates.triangles.segments)
    total_paid = np.zeros(segments)
    count = np.zeros(segments)
    misses = {method: np.zeros(segments) for method in weights}
    for past in earlier:
        # Only a date at which all of today's methods ran compares them fairly.
        all_ran = np.all([past.ran(method) | ~weight.any(1) for method, weight in weights.items()], 0)
        is_tested = comparable(past) & np.reshape(all_ran, (-1, 1))
        actual = or_nil(paid_since(past, estimates)) * is_tested
        if past.starting_blend is None:
            past.starting_blend = or_nil(blended(past, starting_weights(past)))
        cash = past.starting_blend
        share_due = divide(forecast_paid(cash, past, estimates), cash.sum(-1), 1.0).clip(0, 1) * is_tested
        for method in weights:
            misses[method] += np.abs(or_nil(past.reserve(method)) * share_due - actual).sum(1)
        total_paid += np.abs(actual).sum(1)
        count += actual.any(1)
    return {method: divide(misses[method], total_paid) for method in weights}, count


def _error_and_distance(estimates: Estimates, start: Weights) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return, for each method, its family's relative error and its family's distance from the others."""
    if not start:
        return {}, {}
    families = sorted({estimates.family(method) for method in start})
    case = estimates.triangles.case_reserve
    error, distance = blending.standing(
        np.array([_family_reserve(estimates, family, start) for family in families]),
        np.array([estimates.errors[family][:, -1] for family in families]),
        np.where(np.isnan(case).all(1), np.nan, np.nansum(case, 1)),
        np.array(families) == "paid",
    )
    if "transitional" in families:
        # The claims show what is uncertain for every method, which a calm triangle can hide.
        error = np.fmax(error, error[families.index("transitional")])
    family_index = {method: families.index(estimates.family(method)) for method in start}
    return (
        {method: error[i] for method, i in family_index.items()},
        {method: distance[i] for method, i in family_index.items()},
    )


def _family_reserve(estimates: Estimates, family: str, start: Weights) -> Floats:
    """[segment]: the blend of one family's methods on their starting weights, or NaN if none of them ran."""
    weights = blending.normalised(
        {method: weight for method, weight in start.items() if estimates.family(method) == family}
    )
    by_origin = sum(or_nil(estimates.reserve(method)) * weight for method, weight in weights.items())
    reserve = np.sum(by_origin, 1)
    if family == "transitional":
        # The other families hold nothing for events, so those are left out of the comparison.
        reserve = reserve - estimates.event_reserve
    any_ran = np.any([estimates.ran(method) for method in weights], 0)
    return np.where(any_ran, reserve, np.nan)
