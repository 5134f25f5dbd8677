"""Ranges around the reserves, by model."""

import zlib
from collections.abc import Sequence

import numpy as np

from runoff.methods import bootstrap, calibration, mack, ranges, state_risk
from runoff.methods.arrays import Flags, Floats, at_delay, divide, latest, latest_delay
from runoff.tables import long_form
from runoff.valuation.book import Estimates
from runoff.valuation.claims import Claims
from runoff.valuation.context import Context
from runoff.valuation.selection import ROLES, Weights, comparable, paid_since
from runoff.valuation.triangle_methods import SELECTED, TRANSITIONAL
from runoff.valuation.variants import chain_ladder_of

LEVELS = {"p05": 0.05, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p995": 0.995}
MEASURES = ("paid", "incurred")
_BLOCK_MONTHS = 6


def mack_errors(found: Estimates, measure: str, context: Context, one_year: bool) -> Floats:
    """`[segment, origin + 1]`: each origin's standard error, then the total's."""
    errors = np.full((len(found.triangles.segments), len(found.triangles.origins) + 1), np.nan)
    for members, origins, methods in found.groups:
        t = methods.t
        if not t.has(measure).any() or t.delays < 2:
            continue
        pattern = methods.pattern(chain_ladder_of(measure))
        triangle, delay = pattern.triangle, latest_delay(pattern.triangle)
        start = latest(triangle) * np.where(t.finished, 1, at_delay(t.exposed(t.delays)[:, None], delay))
        sigma2 = mack.variances(triangle, pattern.used, context.settings.mack_sigma)
        within = t.per_year if one_year else None
        result = mack.standard_errors(triangle, pattern.used, pattern.selected, start, delay, sigma2, within)
        errors[members, :-1] = 0.0
        errors[members, origins], errors[members, -1] = result.by_origin, result.total
    return errors


def _with_total(by_origin: Floats) -> Floats:
    total = np.where(np.isnan(by_origin).all(-1), np.nan, np.nansum(by_origin, -1))
    return np.concatenate([by_origin, total[..., None]], -1)


class Ranges:
    """Statistics are `[segment, origin + 1]`, with the segment's total last."""

    def __init__(self, now: Estimates, context: Context) -> None:
        self.now, self.t, self.context = now, now.triangles, context
        self.levels = [*LEVELS.values(), context.settings.risk_percentile]
        self.errors: dict[str, Floats] = {}  # by role, for the calibrated range

    def _record(
        self,
        method: str,
        model: str,
        mean: Floats,
        error: Floats,
        levels: Floats,
        why: str,
        tried: Flags | bool = True,
    ) -> None:
        t = self.t
        present = ~np.isnan(_with_total(self.now.reserve(method))) & np.reshape(tried, (-1, 1))
        good = present[:, -1] & (np.isfinite(error + levels.sum(0)) | ~present).all(1)
        message = f"There is no {model} range for {method}: {why}."
        self.context.note(t.segments, present[:, -1] & ~good, "info", "no_range", message, t.basis, method)
        self.context.frames["ranges"].append(
            long_form(
                {"segment": t.segments, "origin_month": np.append(t.origins, -1)},
                present & good[:, None],
                basis=t.basis,
                method=method,
                model=model,
                mean=mean,
                standard_error=error,
                risk_percentile=self.levels[-1],
                risk_margin=levels[-1] - mean,
                **dict(zip(LEVELS, levels, strict=False)),
            )
        )

    def _analytic(self, method: str, model: str, error: Floats, why: str) -> None:
        mean = _with_total(self.now.reserve(method))
        self._record(method, model, mean, error, ranges.percentiles(mean, error, self.levels), why)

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

    def chain_ladders(self) -> None:
        for measure in MEASURES:
            method, why = (chain_ladder_of(measure), "no delay has two link ratios to show their spread")
            self.errors[measure] = mack_errors(self.now, measure, self.context, one_year=False)
            self._analytic(method, "mack", self.errors[measure], why)
            self._analytic(
                method, "one_year", mack_errors(self.now, measure, self.context, one_year=True), why
            )

    def bootstrap(self) -> None:
        statistics = self._no_statistics()
        for members, origins, methods in self.now.groups:
            measure = "paid" if methods.t.has("paid").any() else "incurred"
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
            # A column sum that resampling brings near zero throws a few draws far out.
            drift = np.abs(mean[:, -1] - np.nansum(self.now.reserve(method), 1))
            wild = (error[:, -1] > 2 * (levels[3][:, -1] - levels[0][:, -1]) + 1e-6) | (
                drift > error[:, -1] + 1e-6
            )
            error[wild] = np.nan
            if own.any():
                why = "the cells are too few or too erratic to resample"
                self._record(method, "bootstrap", mean, error, np.array(levels), why, own)

    def claims(self, claims: Claims, simulate: bool) -> None:
        method, t, name = self.now.transitional, self.t, TRANSITIONAL[self.t.basis]
        if method is None or name not in self.now.cash:
            return
        real = method.open_claims.payments.sum(-1), method.other_claims.payments.sum(-1)
        block = max(_BLOCK_MONTHS // method.cohorts.grain, 1)
        risk = state_risk.measure(
            method.states, method.selection, method.ratios, method.open_claims, real[1], block
        )
        reported = (method.cash[0] + method.cash[1]).sum(-1)
        uplift = divide(reported.sum(1), sum(real).sum(1), 1.0)[:, None]
        reserve, variance = np.nan_to_num(self.now.reserve(name)), risk.process_variance * uplift**2
        if t.basis == "report":
            variance = method.by_report_origin(variance, t)
        else:
            shares = method.accident_shares(claims, t)[0]
            variance = np.einsum("sc,sco->so", variance, np.abs(shares))
            late = np.maximum(reserve - np.einsum("sc,sco->so", reported, shares), 0)
            variance += late * state_risk.cost_dispersion(method.states, sum(real), method.window)[:, None]
        # Unreported claims are costed from the same ratios, so they share the parameter risk.
        scale = uplift * divide(reserve.sum(1), reported.sum(1), 1.0)[:, None]
        influence, side = risk.influence * scale, risk.side_variance * scale[:, 0] ** 2
        side += state_risk.model_variance(method.shift) * reserve.sum(1) ** 2
        spread = np.nansum(influence**2, 1) + side
        share = divide(reserve, reserve.sum(1, keepdims=True), 0.0)
        self.errors["transitional"] = np.sqrt(
            _with_total(variance) + _with_total(share) ** 2 * spread[:, None]
        )
        statistics = self._no_statistics()
        for s in np.flatnonzero(method.runs) if simulate else []:
            draws = state_risk.simulate_reserves(
                reserve[s],
                variance[s],
                influence[s],
                side[s],
                self.context.settings.simulations,
                self._rng(int(s)),
            )
            if draws is not None:
                statistics[:, s] = self._statistics(draws)
        if simulate:
            why = "it needs three half-years of experience, or three periods if they are longer"
            self._record(name, "claims", statistics[0], statistics[1], statistics[2:], why)

    def calibrated(self, history: Sequence[Estimates], weights: Sequence[Weights]) -> None:
        """`history` runs back from now, with each date's `weights`."""
        missed, expected = np.full((2, len(history), len(self.t.segments)), np.nan)
        for k, (later, then) in enumerate(zip(history, history[1:], strict=False)):
            counted = comparable(then) & ~np.isnan(then.reserve(SELECTED))
            result = paid_since(then, later) + later.reserve(SELECTED) - then.reserve(SELECTED)
            missed[k] = np.where(counted.any(1), np.where(counted, result, 0).sum(1), np.nan)
            errors = {m: mack_errors(then, m, self.context, one_year=True) for m in MEASURES}
            expected[k] = _weighted_error(then, weights[k + 1], errors)[:, -1]
        factor = calibration.widening(missed, expected)
        own, mean = weights[0], self.now.reserve(SELECTED)
        reserves = np.array([_with_total(self.now.reserve(method)) for method in own] or [_with_total(mean)])
        shares = np.array([_total_weight(weight, mean) for weight in own.values()] or reserves)
        # The factor was measured against Mack's errors, so it widens those and no others.
        widened = factor[:, None] * _weighted_error(self.now, own, {m: self.errors[m] for m in MEASURES})
        error = np.fmax(widened, _weighted_error(self.now, own, self.errors))
        error = np.hypot(error, calibration.disagreement(reserves, shares))
        self._analytic(SELECTED, "calibrated", error, "the history is too short to measure any error")


def _total_weight(weight: Floats, reserve: Floats) -> Floats:
    size = np.abs(np.nan_to_num(reserve)) + 1e-9
    return np.column_stack([weight, (weight * size).sum(1) / size.sum(1)])


def _weighted_error(found: Estimates, weights: Weights, errors: dict[str, Floats]) -> Floats:
    """The methods' own errors, averaged with their weights as if they moved together."""
    reserve = found.reserve(SELECTED)
    total, weight_sum = np.zeros((2, reserve.shape[0], reserve.shape[1] + 1))
    for role, error in errors.items():
        own = [w for method, w in weights.items() if _role(method) == role]
        # A sliver of weight lets any known error stand in for methods that have none.
        weight: Floats = _total_weight(sum(own, np.zeros(reserve.shape)), reserve) + 1e-9
        known: Flags = ~np.isnan(error)
        total, weight_sum = total + weight * np.nan_to_num(error), weight_sum + weight * known
    return divide(total, weight_sum)


def _role(method: str) -> str:
    if method in ROLES["transitional"]:
        return "transitional"
    return "incurred" if "incurred" in method or method == "case_anchored" else "paid"
