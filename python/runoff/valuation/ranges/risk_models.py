"""Ranges around the reserves, by model."""

import zlib
from collections.abc import Iterator

import numpy as np

from runoff.methods import blending, bootstrap, calibration, ranges, state_risk
from runoff.methods.arrays import Flags, Floats, with_total
from runoff.valuation.book import SELECTED, TRANSITIONAL, Context, Output, Rows, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates, mack_errors
from runoff.valuation.ranges.blended_error import total_weight, weighted_error
from runoff.valuation.selection import Weights

RANGE_FINDINGS = ("no_range", "erratic_triangle", "range_assumed")
LEVELS = {"p05": 0.05, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p995": 0.995}


def range_rows(now: Estimates, context: Context, weights: Weights, widening: Floats) -> Iterator[Output]:
    models = Ranges(now, context)
    yield from models.chain_ladders()
    if context.settings.simulations:
        yield from models.claims()
        yield from models.bootstrap()
    yield from models.calibrated(weights, widening)


class Ranges:
    """Statistics are `[segment, origin + 1]`, with the segment's total last."""

    def __init__(self, now: Estimates, context: Context) -> None:
        self.now, self.triangles, self.context = now, now.triangles, context
        self.levels = [*LEVELS.values(), context.settings.risk_percentile]
        self.floor = with_total(ranges.lowest_reserve(self.triangles.base))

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
        triangles = self.triangles
        present = ~np.isnan(with_total(self.now.reserve(method))) & np.reshape(tried, (-1, 1))
        good = present[:, -1] & (np.isfinite(error + levels.sum(0)) | ~present).all(1)
        message = f"There is no {model} range for {method}: {why}."
        yield from triangles.notes(method).note(present[:, -1] & ~good, "no_range", message)
        yield Rows.of(
            "ranges",
            {"segment": triangles.segments, "origin_month": np.append(triangles.origins, -1)},
            present & good[:, None],
            basis=triangles.basis,
            method=method,
            model=model,
            mean=mean,
            standard_error=error,
            floor=ranges.floor_under(mean, error, self.floor),
            risk_percentile=self.levels[-1],
            risk_margin=levels[-1] - mean,
            **dict(zip(LEVELS, levels, strict=False)),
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
        below: Flags = (mean[:, -1:] < self.floor[:, -1:] - 0.005) & self.triangles.has("paid")[:, None]
        return below

    def _rng(self, segment: int) -> np.random.Generator:
        """A segment's draws do not depend on which others are in the run."""
        name = f"{self.triangles.segments[segment]}/{self.triangles.basis}".encode()
        return np.random.default_rng([self.context.settings.seed, zlib.crc32(name)])

    def _no_statistics(self) -> Floats:
        return np.full(
            (2 + len(self.levels), len(self.triangles.segments), len(self.triangles.origins) + 1), np.nan
        )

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
            measure = methods.triangles.base_measure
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
        for measure, own in zip(
            MEASURES, (self.triangles.has("paid"), ~self.triangles.has("paid")), strict=True
        ):
            method = chain_ladder_of(measure)
            mean, error, *levels = np.where(own[:, None], statistics, np.nan)
            reserve = with_total(self.now.reserve(method))
            wild = bootstrap.is_wild(
                reserve[:, -1], mean[:, -1], error[:, -1], levels[3][:, -1] - levels[0][:, -1]
            )
            yield from self.triangles.notes(method).warn(
                wild & (not self.triangles.from_claims),
                "erratic_triangle",
                (
                    "Resampling brings a column of this triangle near nil, and its factor swings wildly. "
                    "There is no bootstrap range, and the chain ladder itself rests on very little."
                ),
                reserve[:, -1],
            )
            error[wild] = np.nan
            # Resampled cells can be negative where no real one ever was.
            lowest = np.where(reserve < self.floor, -np.inf, self.floor)
            if own.any():
                why = "the cells are too few or too erratic to resample"
                yield from self._rows(method, "bootstrap", mean, error, np.maximum(levels, lowest), why, own)

    def claims(self) -> Iterator[Output]:
        risk, name, statistics = (
            self.now.claim_risk,
            TRANSITIONAL[self.triangles.basis],
            self._no_statistics(),
        )
        if risk is None or name not in self.now.cash:
            return
        for s in np.flatnonzero(self.now.ran(name)):
            own = self.triangles.delay[s] >= 0  # so that a neighbour's older origins take none of its draws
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
        shares = np.array([total_weight(weight, mean) for weight in weights.values()] or reserves)
        error = widening[:, None] * weighted_error(mean, weights, self.now.errors)
        unmeasured = ~np.isnan(with_total(mean)) & np.isnan(error)
        error = np.where(unmeasured, blending.UNKNOWN_ERROR * np.abs(with_total(mean)), error)
        yield from self.triangles.notes(SELECTED).warn(
            unmeasured[:, -1],
            "range_assumed",
            (
                "The history is too short to measure any error, so the range assumes a standard error of "
                f"{blending.UNKNOWN_ERROR:.0%} of the reserve."
            ),
            error[:, -1],
        )
        error = np.hypot(error, calibration.disagreement(reserves, shares))
        yield from self._analytic(SELECTED, "calibrated", error, "its error is not finite")
