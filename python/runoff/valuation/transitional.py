"""The transitional-state method on a book: ratios, selection, run-off and unreported claims."""

from functools import cached_property

import numpy as np

from runoff.errors import Refusal
from runoff.methods import level_shift, state_projection, state_ratios, state_selection, unreported
from runoff.methods.arrays import Flags, Floats, Ints, divide, padded
from runoff.methods.development import inflated
from runoff.methods.state_projection import RunOff
from runoff.tables import long_form
from runoff.valuation.claims import Claims, Cohorts
from runoff.valuation.context import Context, broadest_first, segment_mask
from runoff.valuation.triangles import Triangles


class Transitional:
    """Each step is worked out when first asked for."""

    def __init__(self, context: Context, cohorts: Cohorts) -> None:
        self.context, self.cohorts = context, cohorts
        self.window = max(context.settings.state_window // cohorts.grain, 1)
        self.shift = level_shift.find(cohorts.states, self.window, cohorts.per_year)
        restate = context.settings.restate_estimates
        self.states = level_shift.restated(cohorts.states, self.shift) if restate else cohorts.states

    @cached_property
    def restated(self) -> Flags:
        """[segment]"""
        return (self.shift.start >= 0) & self.context.settings.restate_estimates

    @cached_property
    def terms(self) -> dict[str, tuple[Floats, Floats]]:
        return state_ratios.ratio_terms(self.states, self.cohorts.per_year)

    @cached_property
    def selection(self) -> state_selection.Selection:
        least = self.context.settings.state_min_claims
        return state_selection.select(self.states, self.terms, self.window, least, self.cohorts.per_year)

    @cached_property
    def has_estimates(self) -> Flags:
        held: Flags = np.nansum(np.abs(self.states.estimate_1 + self.states.estimate_2), (1, 2)) > 0
        return held

    @cached_property
    def runs(self) -> Flags:
        """[segment]: some claim that held an estimate has been seen to settle."""
        return (self.selection.pooled["settle_ratio"].denominator > 0).any(1) & (self.selection.oldest > 0)

    @cached_property
    def overridden(self) -> tuple[state_selection.Ratios, dict[str, np.ndarray]]:
        """The ratios after the actuary's overrides, and the row behind each override."""
        ratios = {name: pooled.value.copy() for name, pooled in self.selection.pooled.items()}
        rows = {name: np.full(values.shape, None) for name, values in ratios.items()}
        delay, oldest = np.arange(self.states.periods), self.selection.oldest[:, None]
        given = self.context.assumptions.state_overrides
        ordered = broadest_first(given, ("segment", "delay"), ("ratio", "to_delay"))
        for row in sorted(
            ordered, key=lambda row: (*row.narrowness("segment", "delay"), row["to_delay"] is None)
        ):
            if row["ratio"].startswith(("next", "split")) and not 0 <= row["value"] <= 1:
                raise Refusal(f"{row.place}: {row['ratio']} is a share, from 0 to 1.")
            last = row["to_delay"] if row["to_delay"] is not None else row["delay"]
            hit = (segment_mask(row, self.cohorts.segments) & self.runs)[:, None] & (delay <= oldest)
            hit &= (delay >= (row["delay"] or 0)) & (delay <= (np.inf if last is None else last))
            if hit.any():
                self.context.used.add(row)
                ratios[row["ratio"]][hit], rows[row["ratio"]][hit] = row["value"], row
        return ratios, rows

    @cached_property
    def ratios(self) -> state_selection.Ratios:
        oldest = np.maximum(self.selection.oldest, 0)
        return state_selection.guarded(self.overridden[0], oldest, self.cohorts.per_year)

    @cached_property
    def rate(self) -> Floats:
        return self.context.prices.future_rate(self.cohorts.segments, self.cohorts.valuation)

    @cached_property
    def _run_off(self) -> RunOff:
        """Side by side: the open claims, the closed, those not yet recorded, and one new claim."""
        s, n = self.states, self.states.periods
        paid, estimate = (
            np.array([s.diagonal(getattr(s, f"{name}_{state}")) for state in (1, 2, 3, 4)])
            for name in ("paid", "estimate")
        )
        recent = (s.age >= 0) & (s.age < self.window)
        new = [
            np.array(
                [
                    np.nansum(getattr(s, f"new_{side}_{name}") * recent, (1, 2)) * weight
                    for side, weight in (("open", 1), ("open", 0), ("closed", 1), ("closed", 0))
                ]
            )
            for name in ("paid", "estimate")
        ]
        # Only its timing is used, so a unit estimate will do where no claim is recorded on time.
        unseen = (np.abs(new[0]) + np.abs(new[1])).sum(0) == 0
        new[1][0] += unseen
        is_open = np.array([1, 1, 0, 0])[:, None, None]
        start = [
            np.concatenate([now * is_open, now * (1 - is_open), 0 * now, fresh[..., None]], -1)
            * self.runs[:, None]
            for now, fresh in zip((paid, estimate), new, strict=True)
        ]
        delay: Ints = np.concatenate([np.arange(n)[::-1]] * 3 + [np.zeros(1, int)])
        volume = np.zeros(start[0].shape[1:])
        volume[:, self._book(2)] = (state_ratios.claim_volume(s, self.cohorts.per_year)[:, -1] * self.runs)[
            :, None
        ]
        return state_projection.project(start[0], start[1], delay, self.ratios, volume, self.cohorts.per_year)

    def _book(self, which: int) -> slice:
        return slice(which * self.states.periods, (which + 1) * self.states.periods)

    def _part(self, cohorts: slice) -> RunOff:
        return RunOff(self._run_off.paid[:, :, cohorts], self._run_off.estimate[:, :, cohorts])

    @cached_property
    def open_claims(self) -> RunOff:
        return self._part(self._book(0))

    @cached_property
    def other_claims(self) -> RunOff:
        """Closed claims, with their reopenings, and claims not yet recorded."""
        closed, late = self._part(self._book(1)), self._part(self._book(2))
        return RunOff(closed.paid + late.paid, closed.estimate + late.estimate)

    @cached_property
    def cash(self) -> tuple[Floats, Floats]:
        """Payments `[segment, cohort, period]` in the money of the day: open claims, and others."""
        open_cash, other_cash = (
            inflated(part.payments, self.rate, self.cohorts.grain)
            for part in (self.open_claims, self.other_claims)
        )
        return open_cash, other_cash

    def in_steps(self, cash: Floats, t: Triangles) -> Floats:
        """From the states' periods to the triangles'."""
        return _in_blocks(cash, t.step // self.cohorts.grain)

    def by_report_origin(self, values: Floats, t: Triangles) -> Floats:
        """From `[segment, cohort, ...]` to `[segment, origin, ...]`."""
        return _regrouped(values, self.cohorts.origins, t)

    def report_cash(self, t: Triangles) -> Floats:
        return self._finished(self.by_report_origin(self.in_steps(self.cash[0] + self.cash[1], t), t), t)

    def accident_shares(self, claims: Claims, t: Triangles) -> tuple[Floats, Floats]:
        """`[segment, cohort, origin]`: open claims go by their estimates, the others by count."""
        count, held = claims.mix("reported_count", t), claims.mix("open_estimate", t)
        own = np.eye(len(t.origins))[(self.cohorts.origins - t.origins[0]) // t.origin_months]
        by_count = np.where(count.any(-1, keepdims=True), divide(count, count.sum(-1, keepdims=True)), own)
        total = held.sum(-1, keepdims=True).round(4)
        return np.where(total != 0, divide(held, total), by_count), by_count

    def accident_cash(self, claims: Claims, t: Triangles) -> Floats:
        shares = self.accident_shares(claims, t)
        reported = sum(
            s.transpose(0, 2, 1) @ self.in_steps(cash, t) for s, cash in zip(shares, self.cash, strict=True)
        )
        count, cost = self.unreported(claims, t, shares)
        path = self._run_off.paid[:, :, -1].sum(0)
        per_claim = np.diff(path, prepend=0.0) * divide(cost, path[:, -1], 0.0)[:, None]
        late = self.in_steps(
            inflated(unreported.payments(count, per_claim), self.rate, self.cohorts.grain), t
        )
        if self.context.recording:
            self.context.frames["unreported_claims"].append(
                long_form(
                    t.axes,
                    self.runs[:, None] & (t.delay >= 0),
                    claim_count=count.sum(-1),
                    reserve=late.sum(-1),
                )
            )
        length = max(late.shape[-1], np.shape(reported)[-1])
        return self._finished(padded(np.asarray(reported), length) + padded(late, length), t)

    def unreported(
        self, claims: Claims, t: Triangles, shares: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Claims `[segment, origin, period]` still to be reported, and the cost `[segment]` of one."""
        c, s = self.cohorts, self.states
        months, by_lag = claims.by_lag()
        monthly = _regrouped(unreported.late_counts(by_lag, self.context.settings.state_window), months, t)
        count = _in_blocks(monthly, c.grain)

        claims_held = s.diagonal(s.claim_count)
        recent = np.arange(s.periods)[::-1] < self.window
        recent = recent | (
            (claims_held * recent).sum(1, keepdims=True) < self.context.settings.state_min_claims
        )
        reserves = [self._part(self._book(i)).payments.sum(-1) for i in (0, 1)]
        ultimate = s.diagonal(s.paid_1 + s.paid_3 + s.paid_4) + sum(reserves)
        average = divide((ultimate * recent).sum(1), (claims_held * recent).sum(1), 0.0)
        by_origin = claims.mix("paid", t) + shares[0] * reserves[0][..., None]
        late = c.origins[:, None] >= t.origins + t.origin_months
        relativity = unreported.late_relativity(
            by_origin, claims.mix("reported_count", t), late.astype(float)
        )
        return count, average * relativity

    def _finished(self, cash: Floats, t: Triangles) -> Floats:
        return np.where((self.runs[:, None] & (t.delay >= 0))[..., None], cash, np.nan)


def _in_blocks(values: Floats, each: int) -> Floats:
    """Sums of `each` periods along the last axis."""
    whole = padded(values, -(-values.shape[-1] // each) * each)
    summed: Floats = whole.reshape(*values.shape[:-1], -1, each).sum(-1)
    return summed


def _regrouped(values: Floats, months: Ints, t: Triangles) -> Floats:
    member = (months - t.origins[0]) // t.origin_months == np.arange(len(t.origins))[:, None]
    grouped: Floats = np.einsum("om,sm...->so...", member.astype(float), values, optimize=True)
    return grouped
