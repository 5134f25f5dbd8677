"""The pattern that a method projects with: its factors, a tail, and the actuary's picks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from runoff.methods.arrays import Flags, Floats, padded
from runoff.valuation.book import Applied, Context, Output, Triangles
from runoff.valuation.patterns.picks import Picks
from runoff.valuation.patterns.tails import Curve, Tail, fit_warnings, stated_tail, tail_factors
from runoff.valuation.patterns.variants import Variant


class _TailInUse(NamedTuple):
    segments: Flags  # the segments for which no later tail has replaced this one
    curve: Curve | None
    source: str
    reason: str | None


class WholePattern:
    """Adds a tail and the picks to a method's factors. The result is `factors[segment, origin, step]`.

    `method_factors` end with the default origin, which picks.py describes. `method_tail` is for a method that
    makes its own tail.
    """

    def __init__(
        self,
        context: Context,
        triangles: Triangles,
        variant: Variant,
        method_factors: Floats,
        method_tail: Tail | None,
    ) -> None:
        self.context = context
        self.triangles = triangles
        self.variant = variant
        self.steps = method_factors.shape[-1]
        self.picks = Picks(variant.method, triangles, context)
        self.steps_to_last_pick = self.picks.steps_to_last_pick
        self._method_factors = method_factors
        self._tails: list[_TailInUse] = []

        # 1. Curves are fitted to the factors as picked.
        self.factors = padded(method_factors, self.steps_to_last_pick.max(), 1.0)
        self.to_fit = self.picks.applied_to(self.factors)[:, -1, : self.steps]

        # 2. The method's tail comes first, and a row of factor_overrides may replace it.
        self._set_method_tail(method_tail)
        self._set_override_tails()

        # 3. Picks replace whatever is there, even a part of the tail.
        self.factors = self.picks.applied_to(self.factors)

    def _set_method_tail(self, method_tail: Tail | None) -> None:
        variant = self.variant
        if method_tail:
            tail, source = method_tail
            curve = None
            is_stated = False
        else:
            tail, source = tail_factors(self.context, self.triangles, variant, self.to_fit)
            curve = Curve.of(variant.tail, self.context.settings)
            is_stated = not isinstance(variant.tail, str)
        every_origin = np.ones(self.factors.shape[:2], bool)
        self._set_tail(every_origin, tail, is_stated, curve, source, variant.reason)

    def _set_override_tails(self) -> None:
        triangles = self.triangles
        years = self.context.settings.tail_years
        for row, covers, _ in self.picks.tails:
            source = f"override: {row.location}"
            curve = Curve.of(row["curve"], self.context.settings, row)
            if curve:
                tail = curve.fitted_to(self.to_fit, triangles, years)[:, self.steps :]
                source += f", {curve.description(years)}"
            else:
                tail = stated_tail(self.context, triangles, np.full(len(triangles.segments), row["factor"]))
            self._set_tail(covers, tail, curve is None, curve, source, row["reason"])

    def _set_tail(
        self,
        covers: Flags,
        tail: Floats,
        is_stated: bool,
        curve: Curve | None,
        source: str,
        reason: str | None,
    ) -> None:
        """A stated tail starts after the last pick. Any other tail starts at the triangle's edge."""
        starts = self.steps_to_last_pick if is_stated else np.full(len(tail), self.steps)
        length = max(starts.max() + tail.shape[1], self.factors.shape[-1])
        with_tail = padded(self._method_factors, length, 1.0)
        for start in np.unique(starts):
            with_tail[starts == start, :, start : start + tail.shape[1]] = tail[starts == start, None]
        if curve and curve.attach_age:
            attached = np.flatnonzero(curve.attached_steps(self.triangles))
            with_tail[..., attached] = curve.fitted_to(self.to_fit, self.triangles, 0)[:, None, attached]
        self.factors = np.where(covers[..., None], with_tail, padded(self.factors, length, 1.0))

        segments = covers[:, -1]
        self._tails = [earlier._replace(segments=earlier.segments & ~segments) for earlier in self._tails]
        self._tails.append(_TailInUse(segments, curve, source, reason))

    @property
    def attached(self) -> Flags:
        """[segment, step]: whether a curve replaces the triangle's factor."""
        attached = np.zeros(self.to_fit.shape, bool)
        for tail in self._tails:
            if tail.curve:
                attached |= tail.segments[:, None] & tail.curve.attached_steps(self.triangles)
        return attached

    def workings(self, method_sources: Any, failed: Flags) -> Iterator[Output]:
        """`method_sources[segment, step]` say where the method's factors came from."""
        yield from self.picks.workings()
        yield from self._curve_errors()
        yield from self._curve_warnings()
        yield self._factor_rows(method_sources, failed)

    def _curve_errors(self) -> Iterator[Output]:
        triangles = self.triangles
        for row, covers, _ in self.picks.tails:
            if not row["curve"]:
                continue
            has_no_fit = covers.any(1) & np.isnan(self.factors[:, -1]).any(1)
            for segment in triangles.segments[has_no_fit]:
                message = (
                    f"{row.location}: a curve needs two falling factors above 1 in its fitting range "
                    f"(segment '{segment}', {triangles.basis} basis)."
                )
                yield Applied(row, [segment], unmet=message)

    def _curve_warnings(self) -> Iterator[Output]:
        for tail in self._tails:
            # The chain ladder's finding stands for all the methods that take their curve from the settings.
            if tail.curve and (self.variant.is_chain_ladder or tail.reason):
                factor = np.where(tail.segments, self.factors[:, -1, self.steps :].prod(1), np.nan)
                yield from fit_warnings(self.triangles, self.variant.method, tail.curve, self.to_fit, factor)

    def _factor_rows(self, method_sources: Any, failed: Flags) -> Output:
        """Each segment shows its steps up to its last pick, and then all the rest as one tail factor."""
        triangles = self.triangles
        count = self.steps_to_last_pick.max() + 1
        delay = np.arange(count)
        tail_delay = self.steps_to_last_pick[:, None]
        is_tail = delay == tail_delay

        selected = self.factors[:, -1]
        cumulative = np.cumprod(selected[:, ::-1], 1, float)[:, ::-1]
        factor = padded(selected, count, 1.0)[:, :count]
        to_ultimate = padded(cumulative, count, 1.0)[:, :count]

        source = np.full(factor.shape, None, object)
        source[:, : self.steps] = method_sources
        reason = np.full(factor.shape, self.variant.reason, object)
        is_from_tail = np.ones(factor.shape, bool)
        is_from_tail[:, : self.steps] = self.attached
        for tail in self._tails:
            where = tail.segments[:, None] & is_from_tail
            source[where] = tail.source
            reason[where] = tail.reason
        for where, pick_source, pick_reason in self.picks.sources(count):
            source[where] = pick_source
            reason[where] = pick_reason

        ages = triangles.ages(count)
        return triangles.rows(
            "development_factors",
            ~failed[:, None] & (delay <= tail_delay),
            {"delay": delay},
            method=self.variant.method,
            is_tail=is_tail,
            factor=np.where(is_tail, to_ultimate, factor),
            to_ultimate=to_ultimate,
            source=source,
            reason=reason,
            from_age=ages,
            to_age=np.where(is_tail, np.nan, ages + triangles.step),
        )
