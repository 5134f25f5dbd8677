"""From a method's own factors to the pattern that it projects with: a tail, and the actuary's picks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from runoff.methods.arrays import Flags, Floats, padded
from runoff.valuation.book import Applied, Context, Output, Triangles
from runoff.valuation.patterns.picks import Picks
from runoff.valuation.patterns.tails import Curve, Tail, doubts_of_fit, stated_tail, tail_factors
from runoff.valuation.patterns.variants import Variant


class _Ending(NamedTuple):
    segments: Flags  # those that it is still the tail of
    curve: Curve | None
    source: str
    reason: str | None


class WholePattern:
    """`own[segment, origin, step]` has one more origin, as picks.py says. `given` is a method's own tail."""

    def __init__(
        self, context: Context, triangles: Triangles, variant: Variant, own: Floats, given: Tail | None
    ) -> None:
        self.context, self.triangles, self.variant, self.steps = context, triangles, variant, own.shape[-1]
        self.picks = Picks(variant.method, triangles, context)
        self.reach, years = self.picks.reach, context.settings.tail_years

        # 1. Curves are fitted to the factors as picked.
        self.factors = padded(own, self.reach.max(), 1.0)
        self.to_fit = self.picks.put_on(self.factors)[:, -1, : self.steps]

        # 2. The method's tail, and then any that a row puts in its place.
        self._own, self._tails = own, list[_Ending]()
        tail, source = given or tail_factors(context, triangles, variant, self.to_fit)
        curve = None if given else Curve.of(variant.tail, context.settings)
        is_stated = not given and not isinstance(variant.tail, str)
        self._end_with(np.ones(own.shape[:2], bool), tail, is_stated, curve, source, variant.reason)
        for row, hit, _ in self.picks.tails:
            source = f"override: {row.location}"
            if curve := Curve.of(row["curve"], context.settings, row):
                tail = curve.through(self.to_fit, triangles, years)[:, self.steps :]
                source += f", {curve.in_words(years)}"
            else:
                tail = stated_tail(context, triangles, np.full(len(own), row["factor"]))
            self._end_with(hit, tail, not curve, curve, source, row["reason"])

        # 3. Picks stand in place of whatever is there.
        self.factors = self.picks.put_on(self.factors)

    def _end_with(
        self, hit: Flags, tail: Floats, is_stated: bool, curve: Curve | None, source: str, reason: str | None
    ) -> None:
        """A stated tail is all that follows the last pick. Any other starts at the triangle's edge."""
        start = self.reach if is_stated else np.full(len(tail), self.steps)
        whole = padded(self._own, max(start.max() + tail.shape[1], self.factors.shape[-1]), 1.0)
        for first in np.unique(start):
            whole[start == first, :, first : first + tail.shape[1]] = tail[start == first, None]
        if curve and curve.attach_age:
            attached = np.flatnonzero(curve.attached_steps(self.triangles))
            whole[..., attached] = curve.through(self.to_fit, self.triangles, 0)[:, None, attached]
        self.factors = np.where(hit[..., None], whole, padded(self.factors, whole.shape[-1], 1.0))
        self._tails = [own._replace(segments=own.segments & ~hit[:, -1]) for own in self._tails]
        self._tails.append(_Ending(hit[:, -1], curve, source, reason))

    @property
    def attached(self) -> Flags:
        """[segment, step]: a curve stands in place of the triangle's own factor."""
        found = np.zeros(self.to_fit.shape, bool)
        for hit, curve, *_ in self._tails:
            if curve:
                found |= hit[:, None] & curve.attached_steps(self.triangles)
        return found

    def workings(self, sources: Any, failed: Flags) -> Iterator[Output]:
        """`sources[segment, step]` are those of the method's own factors."""
        triangles, method, selected = self.triangles, self.variant.method, self.factors[:, -1]
        yield from self.picks.workings()
        for row, hit, _ in (own for own in self.picks.tails if own.row["curve"]):
            for segment in triangles.segments[hit.any(1) & np.isnan(selected).any(1)]:
                why = f"{row.location}: a curve needs two falling factors above 1 in its fitting range"
                yield Applied(row, [segment], unmet=f"{why} (segment '{segment}', {triangles.basis} basis).")

        # Each segment shows its steps up to its last pick, and then all that is left as its tail.
        delay = np.arange(self.reach.max() + 1)
        is_tail = delay == self.reach[:, None]
        left = np.cumprod(selected[:, ::-1], 1, float)[:, ::-1]
        factor, to_ultimate = (padded(own, len(delay), 1.0)[:, : len(delay)] for own in (selected, left))
        source, reason = np.full((2, *factor.shape), self.variant.reason, object)
        source[:, : self.steps], beyond = sources, np.ones(factor.shape, bool)
        beyond[:, : self.steps] = self.attached
        for hit, curve, words, given in self._tails:
            source[hit[:, None] & beyond], reason[hit[:, None] & beyond] = words, given
            # The chain ladder's finding speaks for all the methods that share its setting.
            if curve and (self.variant.is_chain_ladder or given):
                tail = np.where(hit, selected[:, self.steps :].prod(1), np.nan)
                yield from doubts_of_fit(triangles, method, curve, self.to_fit, tail)
        for where, words, why in self.picks.sources(len(delay)):
            source[where], reason[where] = words, why
        ages = triangles.ages(len(delay))
        yield triangles.rows(
            "development_factors",
            ~failed[:, None] & (delay <= self.reach[:, None]),
            {"delay": delay},
            method=method,
            is_tail=is_tail,
            factor=np.where(is_tail, to_ultimate, factor),
            to_ultimate=to_ultimate,
            source=source,
            reason=reason,
            from_age=ages,
            to_age=np.where(is_tail, np.nan, ages + triangles.step),
        )
