"""Ranges around the reserves, by model."""

import zlib
from collections.abc import Iterator

import numpy as np

from runoff.methods import blending, bootstrap, calibration, ranges, state_risk
from runoff.methods.arrays import Floats, with_total
from runoff.valuation.book import HALF_A_CENT, SELECTED, TRANSITIONAL, Context, Output, Where, chain_ladder_of
from runoff.valuation.estimates import MEASURES, Estimates, mack_errors
from runoff.valuation.ranges.blended_error import weighted_error, with_total_weight
from runoff.valuation.selection import Weights

RANGE_FINDINGS = ("no_range", "erratic_triangle", "range_assumed")
LEVELS = {"p05": 0.05, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p995": 0.995}
_TOTAL_ORIGIN = -1  # the origin_month of a segment's total


def calibrated_rows(
    estimates: Estimates, context: Context, weights: Weights, widening: Floats
) -> Iterator[Output]:
    """Yield the range of the selected reserve alone."""
    return Ranges(estimates, context).calibrated(weights, widening)


def range_rows(
    estimates: Estimates, context: Context, weights: Weights, widening: Floats
) -> Iterator[Output]:
    models = Ranges(estimates, context)
    yield from models.chain_ladders()
    if context.settings.simulations:
        yield from models.claims()
        yield from models.bootstrap()
    yield from models.calibrated(weights, widening)


class Ranges:
    """Statistics are `[segment, origin + 1]`, with the segment's total last."""

    def __init__(self, estimates: Estimates, context: Context) -> None:
        self.estimates = estimates
        self.triangles = estimates.triangles
        self.context = context
        self.levels = [*LEVELS.values(), context.settings.risk_percentile]
        self.floor = with_total(ranges.lowest_reserve(self.triangles.base))

    def _rows(
        self, method: str, model: str, statistics: Floats, failure_reason: str, attempted: Where = True
    ) -> Iterator[Output]:
        """`statistics` are the mean, the standard error and then each of the levels.

        A segment that was `attempted` but has a statistic that is not finite gets a finding and no rows.
        """
        triangles = self.triangles
        mean, error, *levels = statistics
        is_wanted = ~np.isnan(with_total(self.estimates.reserve(method))) & np.reshape(attempted, (-1, 1))
        has_range = is_wanted[:, -1] & (np.isfinite(statistics[1:].sum(0)) | ~is_wanted).all(1)
        message = f"There is no {model} range for {method}: {failure_reason}."
        yield from triangles.notes(method).note(is_wanted[:, -1] & ~has_range, "no_range", message)
        yield triangles.rows(
            "ranges",
            is_wanted & has_range[:, None],
            {"origin_month": np.append(triangles.origins, _TOTAL_ORIGIN)},
            method=method,
            model=model,
            mean=mean,
            standard_error=error,
            floor=ranges.floor_under(mean, error, self.floor),
            risk_percentile=self.levels[-1],
            risk_margin=levels[-1] - mean,
            **dict(zip(LEVELS, levels, strict=False)),
        )

    def _analytic(self, method: str, model: str, error: Floats, failure_reason: str) -> Iterator[Output]:
        mean = with_total(self.estimates.reserve(method))
        if method != SELECTED:
            # A reserve further below zero than any recovery could take it has no range.
            is_below_floor = (mean[:, -1] < self.floor[:, -1] - HALF_A_CENT) & self.triangles.has("paid")
            error = np.where(is_below_floor[:, None], np.nan, error)
        levels = ranges.percentiles(mean, error, self.levels, self.floor)
        return self._rows(method, model, np.array([mean, error, *levels]), failure_reason)

    def _rng(self, segment: int) -> np.random.Generator:
        """Seed by name, so that a segment's draws do not depend on which other segments are in the run."""
        name = f"{self.triangles.segments[segment]}/{self.triangles.basis}".encode()
        return np.random.default_rng([self.context.settings.seed, zlib.crc32(name)])

    def _no_statistics(self) -> Floats:
        return np.full(
            (2 + len(self.levels), len(self.triangles.segments), len(self.triangles.origins) + 1), np.nan
        )

    def _statistics(self, draws: Floats) -> Floats:
        draws = np.sort(np.column_stack([draws, draws.sum(1)]).T, axis=1)
        ranks = np.round(np.array(self.levels) * (draws.shape[1] - 1)).astype(int)
        return np.vstack([draws.mean(1), draws.std(1, ddof=1), draws[:, ranks].T])

    def chain_ladders(self) -> Iterator[Output]:
        failure_reason = "its link ratios show no spread, or its reserve is negative"
        for measure in MEASURES:
            method = chain_ladder_of(measure)
            one_year_errors = mack_errors(self.estimates, measure, one_year=True)
            yield from self._analytic(method, "mack", self.estimates.errors[measure], failure_reason)
            yield from self._analytic(method, "one_year", one_year_errors, failure_reason)

    def _resampled(self) -> Floats:
        """Bootstrap each segment's paid chain ladder or, if it has no paid, its incurred chain ladder."""
        statistics = self._no_statistics()
        simulations = self.context.settings.simulations
        for members, origins, group in self.estimates.groups:
            pattern = group.pattern(chain_ladder_of(group.triangles.base_measure))
            origins_and_total = np.r_[origins, -1]
            for i in np.flatnonzero(~np.isnan(pattern.selected).any(1)):
                segment = members[i]
                rng = self._rng(segment)
                with np.errstate(all="ignore"):
                    draws = bootstrap.simulate_reserves(
                        pattern.triangle[i], pattern.used[i], pattern.factors[i], simulations, rng
                    )
                    if draws is not None:
                        statistics[:, segment, origins_and_total] = self._statistics(draws)
        return statistics

    def bootstrap(self) -> Iterator[Output]:
        resampled = self._resampled()
        has_paid = self.triangles.has("paid")
        message = (
            "Resampling brings a column of this triangle near nil, and its factor swings wildly. "
            "There is no bootstrap range, and the chain ladder itself rests on very little."
        )
        for method, segments in (("paid_chain_ladder", has_paid), ("incurred_chain_ladder", ~has_paid)):
            statistics = np.where(segments[:, None], resampled, np.nan)
            reserve = with_total(self.estimates.reserve(method))
            mean, error, p05, _, _, p95, *_ = statistics[..., -1]
            is_erratic = bootstrap.is_wild(reserve[:, -1], mean, error, p95 - p05)
            if not self.triangles.from_claims:
                notes = self.triangles.notes(method)
                yield from notes.warn(is_erratic, "erratic_triangle", message, reserve[:, -1])
            statistics[1, is_erratic] = np.nan  # without a standard error, the segment gets no range
            # Resampled cells can be negative where no real cell ever was, so percentiles stop at the floor.
            statistics[2:] = np.maximum(statistics[2:], np.where(reserve < self.floor, -np.inf, self.floor))
            failure_reason = "the cells are too few or too erratic to resample"
            yield from self._rows(method, "bootstrap", statistics, failure_reason, attempted=segments)

    def claims(self) -> Iterator[Output]:
        risk = self.estimates.claim_risk
        if risk is None:
            return
        method = TRANSITIONAL[self.triangles.basis]
        statistics = self._no_statistics()
        for i in np.flatnonzero(self.estimates.ran(method)):
            # Only this segment's origins are simulated, so that a neighbour's older origins use up no draws.
            present = self.triangles.present[i]
            draws = state_risk.simulate_reserves(
                risk.reserve[i, present],
                risk.process_variance[i, present],
                risk.influence[i],
                risk.other_variance[i],
                self.context.settings.simulations,
                self._rng(int(i)),
            )
            if draws is not None:
                statistics[:, i, np.append(present, True)] = self._statistics(draws)
        failure_reason = "it needs three half-years of experience, or three periods if they are longer"
        yield from self._rows(method, "claims", statistics, failure_reason)

    def calibrated(self, weights: Weights, widening: Floats) -> Iterator[Output]:
        estimates = self.estimates
        reserve = estimates.reserve(SELECTED)
        mean = with_total(reserve)
        error = widening[:, None] * weighted_error(estimates, reserve, weights, estimates.errors)
        is_unmeasured = ~np.isnan(mean) & np.isnan(error)
        error = np.where(is_unmeasured, blending.UNKNOWN_ERROR * np.abs(mean), error)
        message = (
            "The history is too short to measure any error, so the range assumes a standard error of "
            f"{blending.UNKNOWN_ERROR:.0%} of the reserve."
        )
        notes = self.triangles.notes(SELECTED)
        yield from notes.warn(is_unmeasured[:, -1], "range_assumed", message, error[:, -1])

        if weights:
            method_reserves = np.array([with_total(estimates.reserve(method)) for method in weights])
            method_weights = np.array([with_total_weight(weight, reserve) for weight in weights.values()])
        else:  # no method has a weight, so the selected reserve is compared with itself
            method_reserves = method_weights = np.array([mean])
        error = np.hypot(error, calibration.disagreement(method_reserves, method_weights))
        yield from self._analytic(SELECTED, "calibrated", error, "its error is not finite")
