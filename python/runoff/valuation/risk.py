"""Ranges around the reserves, by model."""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from runoff.methods import blending, bootstrap, calibration, ranges, state_risk
from runoff.methods.arrays import Flags, Floats, divide
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.context import Context
from runoff.valuation.errors import MEASURES, claim_risk, mack_errors, with_total
from runoff.valuation.outputs import Output, Rows, notes
from runoff.valuation.triangle_methods import SELECTED, TRANSITIONAL
from runoff.valuation.variants import chain_ladder_of
from runoff.valuation.weights import Weights, blended, comparable, family, paid_since

LEVELS = {"p05": 0.05, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p995": 0.995}
# The transitional method's error holds 90% of simulated outcomes as it is, and a year's result is
# nearly as large. Only results beyond this multiple of it are evidence that the error is too small.
_CHANCE = 1.25
# In errors. With claims, one event is known for what it is, and must not set the range.
_WORST_YEAR = {True: 3.0, False: 10.0}


class Ranges:
    """Statistics are `[segment, origin + 1]`, with the segment's total last."""

    def __init__(self, now: Estimates, context: Context) -> None:
        self.now, self.t, self.context = now, now.triangles, context
        self.levels = [*LEVELS.values(), context.settings.risk_percentile]
        self.floor = with_total(ranges.lowest_reserve(self.t.base))

    def _rows(
        self,
        method: str,
        model: str,
        mean: Floats,
        error: Floats,
        levels: Floats,
        why: str,
        tried: Flags | bool = True,
    ) -> Iterator[Output]:
        t = self.t
        present = ~np.isnan(with_total(self.now.reserve(method))) & np.reshape(tried, (-1, 1))
        good = present[:, -1] & (np.isfinite(error + levels.sum(0)) | ~present).all(1)
        message = f"There is no {model} range for {method}: {why}."
        yield from notes(t.segments, present[:, -1] & ~good, "info", "no_range", message, t.basis, method)
        yield Rows(
            "ranges",
            long_form(
                {"segment": t.segments, "origin_month": np.append(t.origins, -1)},
                present & good[:, None],
                basis=t.basis,
                method=method,
                model=model,
                mean=mean,
                standard_error=error,
                floor=ranges.floor_under(mean, error, self.floor),
                risk_percentile=self.levels[-1],
                risk_margin=levels[-1] - mean,
                **dict(zip(LEVELS, levels, strict=False)),
            ),
        )

    def _analytic(self, method: str, model: str, error: Floats, why: str) -> Iterator[Output]:
        mean = with_total(self.now.reserve(method))
        if method != SELECTED:
            error = np.where(self._unfounded(mean), np.nan, error)
        yield from self._rows(
            method, model, mean, error, ranges.percentiles(mean, error, self.levels, self.floor), why
        )

    def _unfounded(self, mean: Floats) -> Flags:
        """[segment, 1]: the reserve is further below nil than any recovery could take it."""
        below: Flags = (mean[:, -1:] < self.floor[:, -1:] - 0.005) & self.t.has("paid")[:, None]
        return below

    def _rng(self, segment: int) -> np.random.Generator:
        """A segment's draws do not depend on which others are in the run."""
        name = f"{self.t.segments[segment]}/{self.t.basis}".encode()
        return np.random.default_rng([self.context.settings.seed, zlib.crc32(name)])

    def _no_statistics(self) -> Floats:
        return np.full((2 + len(self.levels), len(self.t.segments), len(self.t.origins) + 1), np.nan)

    def _statistics(self, draws: Floats) -> Floats:
        draws = np.sort(np.column_stack([draws, draws.sum(1)]).T, axis=1)
        at = np.round(np.array(self.levels) * (draws.shape[1] - 1)).astype(int)
        return np.vstack([draws.mean(1), draws.std(1, ddof=1), draws[:, at].T])

    def chain_ladders(self) -> Iterator[Output]:
        for measure in MEASURES:
            method, why = (
                chain_ladder_of(measure),
                "its link ratios show no spread, or its reserve is negative",
            )
            yield from self._analytic(method, "mack", self.now.errors[measure], why)
            yield from self._analytic(
                method, "one_year", mack_errors(self.now, measure, self.context, one_year=True), why
            )

    def bootstrap(self) -> Iterator[Output]:
        statistics = self._no_statistics()
        for members, origins, methods in self.now.groups:
            measure = methods.t.base_measure
            pattern = methods.pattern(chain_ladder_of(measure))
            for i in np.flatnonzero(~np.isnan(pattern.selected).any(1)):
                with np.errstate(all="ignore"):
                    draws = bootstrap.simulate_reserves(
                        pattern.triangle[i],
                        pattern.used[i],
                        pattern.factors[i],
                        self.context.settings.simulations,
                        self._rng(members[i]),
                    )
                    if draws is not None:
                        found = self._statistics(draws)
                        statistics[:, members[i], origins], statistics[:, members[i], -1] = (
                            found[:, :-1],
                            found[:, -1],
                        )
        for measure, own in zip(MEASURES, (self.t.has("paid"), ~self.t.has("paid")), strict=True):
            method = chain_ladder_of(measure)
            mean, error, *levels = np.where(own[:, None], statistics, np.nan)
            reserve = with_total(self.now.reserve(method))
            wild = bootstrap.is_wild(
                reserve[:, -1], mean[:, -1], error[:, -1], levels[3][:, -1] - levels[0][:, -1]
            )
            yield from notes(
                self.t.segments,
                wild & (not self.t.from_claims),
                "warning",
                "erratic_triangle",
                "Resampling brings a column of this triangle near nil, and its factor swings wildly. "
                "There is no bootstrap range, and the chain ladder itself rests on very little.",
                self.t.basis,
                method,
                reserve[:, -1],
            )
            error[wild] = np.nan
            # Resampled cells can be negative where no real one ever was.
            lowest = np.where(reserve < self.floor, -np.inf, self.floor)
            if own.any():
                why = "the cells are too few or too erratic to resample"
                yield from self._rows(method, "bootstrap", mean, error, np.maximum(levels, lowest), why, own)

    def claims(self) -> Iterator[Output]:
        states, name = self.now.states, TRANSITIONAL[self.t.basis]
        if states is None or name not in self.now.cash:
            return
        risk, statistics = claim_risk(states, self.t), self._no_statistics()
        for s in np.flatnonzero(states.method.runs):
            own = self.t.delay[s] >= 0  # so that a neighbour's older origins take none of its draws
            draws = state_risk.simulate_reserves(
                risk.reserve[s, own],
                risk.process_variance[s, own],
                risk.influence[s],
                risk.other_variance[s],
                self.context.settings.simulations,
                self._rng(int(s)),
            )
            if draws is not None:
                statistics[:, s, np.append(own, True)] = self._statistics(draws)
        why = "it needs three half-years of experience, or three periods if they are longer"
        yield from self._rows(name, "claims", statistics[0], statistics[1], statistics[2:], why)

    def calibrated(self, weights: Weights, widening: Floats) -> Iterator[Output]:
        mean = self.now.reserve(SELECTED)
        reserves = np.array(
            [with_total(self.now.reserve(method)) for method in weights] or [with_total(mean)]
        )
        shares = np.array([_total_weight(weight, mean) for weight in weights.values()] or reserves)
        error = widening[:, None] * _weighted_error(mean, weights, self.now.errors)
        unmeasured = ~np.isnan(with_total(mean)) & np.isnan(error)
        error = np.where(unmeasured, blending.UNKNOWN_ERROR * np.abs(with_total(mean)), error)
        yield from notes(
            self.t.segments,
            unmeasured[:, -1],
            "warning",
            "range_assumed",
            "The history is too short to measure any error, so the range assumes a standard error of "
            f"{blending.UNKNOWN_ERROR:.0%} of the reserve.",
            self.t.basis,
            SELECTED,
            error[:, -1],
        )
        error = np.hypot(error, calibration.disagreement(reserves, shares))
        yield from self._analytic(SELECTED, "calibrated", error, "its error is not finite")


def widening(history: Sequence[Estimates], weights: Sequence[Weights], context: Context) -> Floats:
    """[segment]: how far past years' results exceeded their errors. Both lists run back from now."""
    # A giant estimate that came and went says nothing of how well the methods do.
    reserves = [
        blended(then, own).sum(-1) - then.at_face for then, own in zip(history, weights, strict=False)
    ]
    missed, expected = np.full((2, len(reserves), len(history[0].triangles.segments)), np.nan)
    for k in range(1, len(reserves)):
        later, then = history[k - 1], history[k]
        counted = comparable(then) & ~np.isnan(reserves[k])
        result = paid_since(then, later) + reserves[k - 1] - reserves[k]
        missed[k] = np.where(counted.any(1), np.where(counted, result, 0).sum(1), np.nan)
        errors = {name: _CHANCE * error for name, error in then.errors.items()}
        errors |= {measure: mack_errors(then, measure, context, one_year=True) for measure in MEASURES}
        expected[k] = _weighted_error(reserves[k], weights[k], errors)[:, -1]
    return calibration.widening(missed, expected, _WORST_YEAR[history[0].triangles.from_claims])


def _total_weight(weight: Floats, reserve: Floats) -> Floats:
    size = np.abs(np.nan_to_num(reserve)) + 1e-9
    return np.column_stack([weight, (weight * size).sum(1) / size.sum(1)])


def _weighted_error(reserve: Floats, weights: Weights, errors: dict[str, Floats]) -> Floats:
    """The methods' own errors, averaged with their weights as if they moved together."""
    total, weight_sum = np.zeros((2, reserve.shape[0], reserve.shape[1] + 1))
    for role, error in errors.items():
        own = [w for method, w in weights.items() if family(method) == role]
        # A sliver of weight lets any known error stand in for methods that have none.
        weight: Floats = _total_weight(sum(own, np.zeros(reserve.shape)), reserve) + 1e-9
        known: Flags = ~np.isnan(error)
        total, weight_sum = total + weight * np.nan_to_num(error), weight_sum + weight * known
    return divide(total, weight_sum)
