"""Ranges around the reserves, by model."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from runoff.methods import blending, bootstrap, calibration, ranges, state_risk
from runoff.methods.arrays import Floats, with_total
from runoff.valuation.book import SELECTED, TRANSITIONAL, Context, Output, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates, mack_errors
from runoff.valuation.ranges.blended_error import total_weight, weighted_error
from runoff.valuation.selection import Weights

RANGE_FINDINGS = ("no_range", "erratic_triangle", "range_assumed")
LEVELS = {"p05": 0.05, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p995": 0.995}


def calibrated_rows(now: Estimates, context: Context, weights: Weights, widening: Floats) -> Iterator[Output]:
    """The range of the selected reserve alone."""
    return Ranges(now, context).calibrated(weights, widening)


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
        self, method: str, model: str, statistics: Floats, why: str, tried: Any = True
    ) -> Iterator[Output]:
        """`statistics` are the mean, the standard error and then each of the levels."""
        triangles, (mean, error, *levels) = self.triangles, statistics
        present = ~np.isnan(with_total(self.now.reserve(method))) & np.reshape(tried, (-1, 1))
        good = present[:, -1] & (np.isfinite(statistics[1:].sum(0)) | ~present).all(1)
        message = f"There is no {model} range for {method}: {why}."
        yield from triangles.notes(method).note(present[:, -1] & ~good, "no_range", message)
        yield triangles.rows(
            "ranges",
            present & good[:, None],
            {"origin_month": np.append(triangles.origins, -1)},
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
        # A reserve further below nil than any recovery could take it has no range of its own.
        unfounded = (
            (mean[:, -1] < self.floor[:, -1] - 0.005) & self.triangles.has("paid") & (method != SELECTED)
        )
        error = np.where(unfounded[:, None], np.nan, error)
        levels = ranges.percentiles(mean, error, self.levels, self.floor)
        return self._rows(method, model, np.array([mean, error, *levels]), why)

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
        why = "its link ratios show no spread, or its reserve is negative"
        for measure in MEASURES:
            method, in_a_year = chain_ladder_of(measure), mack_errors(self.now, measure, one_year=True)
            yield from self._analytic(method, "mack", self.now.errors[measure], why)
            yield from self._analytic(method, "one_year", in_a_year, why)

    def _resampled(self) -> Floats:
        """Of each segment's chain ladder on paid or, without that, on incurred."""
        statistics, simulations = self._no_statistics(), self.context.settings.simulations
        for members, origins, group in self.now.groups:
            pattern = group.pattern(chain_ladder_of(group.triangles.base_measure))
            for i in np.flatnonzero(~np.isnan(pattern.selected).any(1)):
                fit, own = (
                    (pattern.triangle[i], pattern.used[i], pattern.factors[i]),
                    statistics[:, members[i]],
                )
                with np.errstate(all="ignore"):
                    draws = bootstrap.simulate_reserves(*fit, simulations, self._rng(members[i]))
                    if draws is not None:
                        own[:, np.r_[origins, -1]] = self._statistics(draws)
        return statistics

    def bootstrap(self) -> Iterator[Output]:
        resampled, has_paid = self._resampled(), self.triangles.has("paid")
        message = (
            "Resampling brings a column of this triangle near nil, and its factor swings wildly. "
            "There is no bootstrap range, and the chain ladder itself rests on very little."
        )
        for method, own in (("paid_chain_ladder", has_paid), ("incurred_chain_ladder", ~has_paid)):
            statistics, reserve = (
                np.where(own[:, None], resampled, np.nan),
                with_total(self.now.reserve(method)),
            )
            mean, error, p05, _, _, p95, *_ = statistics[..., -1]
            wild, notes = (
                bootstrap.is_wild(reserve[:, -1], mean, error, p95 - p05),
                self.triangles.notes(method),
            )
            yield from notes.warn(
                wild & (not self.triangles.from_claims), "erratic_triangle", message, reserve[:, -1]
            )
            statistics[1, wild] = np.nan
            # Resampled cells can be negative where no real one ever was.
            statistics[2:] = np.maximum(statistics[2:], np.where(reserve < self.floor, -np.inf, self.floor))
            why = "the cells are too few or too erratic to resample"
            yield from self._rows(method, "bootstrap", statistics, why, own)

    def claims(self) -> Iterator[Output]:
        risk, method, statistics = (
            self.now.claim_risk,
            TRANSITIONAL[self.triangles.basis],
            self._no_statistics(),
        )
        if risk is None:
            return
        for i in np.flatnonzero(self.now.ran(method)):
            own = self.triangles.present[i]  # so that a neighbour's older origins take none of its draws
            parts = (
                risk.reserve[i, own],
                risk.process_variance[i, own],
                risk.influence[i],
                risk.other_variance[i],
            )
            draws = state_risk.simulate_reserves(*parts, self.context.settings.simulations, self._rng(int(i)))
            if draws is not None:
                statistics[:, i, np.append(own, True)] = self._statistics(draws)
        why = "it needs three half-years of experience, or three periods if they are longer"
        yield from self._rows(method, "claims", statistics, why)

    def calibrated(self, weights: Weights, widening: Floats) -> Iterator[Output]:
        reserve, mean = self.now.reserve(SELECTED), with_total(self.now.reserve(SELECTED))
        reserves = np.array([with_total(self.now.reserve(method)) for method in weights] or [mean])
        shares = np.array([total_weight(weight, reserve) for weight in weights.values()] or reserves)
        error = widening[:, None] * weighted_error(self.now, reserve, weights, self.now.errors)
        unmeasured = ~np.isnan(mean) & np.isnan(error)
        error = np.where(unmeasured, blending.UNKNOWN_ERROR * np.abs(mean), error)
        message = (
            "The history is too short to measure any error, so the range assumes a standard error of "
            f"{blending.UNKNOWN_ERROR:.0%} of the reserve."
        )
        yield from self.triangles.notes(SELECTED).warn(
            unmeasured[:, -1], "range_assumed", message, error[:, -1]
        )
        error = np.hypot(error, calibration.disagreement(reserves, shares))
        yield from self._analytic(SELECTED, "calibrated", error, "its error is not finite")
