"""A group of segments that have the same shape, and the steps that their triangle methods share."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from runoff.methods import development, mack
from runoff.methods.arrays import Floats, latest, latest_delay, or_nil
from runoff.methods.link_ratios import known_steps, volume
from runoff.valuation.book import Context, Output, Triangles, chain_ladder_of
from runoff.valuation.patterns import Pattern, Patterns, Variant, tails

Fit = TypeVar("Fit")


class CannotRun(Exception):
    """The method lacks something for every segment in the group."""


class Projection(NamedTuple):
    """What a method returns if it has findings or workings as well as future increments."""

    future: Floats  # [segment, origin, delay]
    workings: Iterable[Output] = ()  # a generator costs nothing in a backtest, which never reads it


class Group(Patterns):
    def __init__(self, context: Context, triangles: Triangles, variants: dict[str, Variant]) -> None:
        super().__init__(context, triangles)
        self.variants = variants
        self._patterns: dict[str, Pattern] = {}
        self._fits: dict[object, Any] = {}

    def once(self, fit: Callable[["Group"], Fit]) -> Fit:
        """Return `fit(self)`, cached so that several methods can share it."""
        if fit not in self._fits:
            self._fits[fit] = fit(self)
        return cast(Fit, self._fits[fit])

    def measure(self, name: str) -> Floats:
        """Return a measure's cells `[segment, origin, delay]`, or raise CannotRun if there are none."""
        if self.triangles.has(name).any():
            return self.triangles.cells[name]
        if name == "incurred":
            raise CannotRun("there is no incurred (no case estimates)")
        raise CannotRun(f"there is no {name}")

    def pattern(self, method: str) -> Pattern:
        """Return the pattern of a link-ratio method, such as paid_chain_ladder."""
        if method not in self._patterns:
            variant = self.variants[method]
            triangle = self.measure(variant.measure)
            if variant.terms == "real":
                triangle = self.in_real_terms(triangle)
            self._patterns[method] = self.averaged(variant, triangle)
        return self._patterns[method]

    def variances(self, pattern: Pattern) -> Floats:
        """Return Mack's sigma squared for each step."""
        return mack.variances(pattern.triangle, pattern.used, self.context.settings.mack_sigma)

    def in_real_terms(self, triangle: Floats) -> Floats:
        """Restate a paid or incurred triangle in the money of the valuation date."""
        triangles = self.triangles
        paid = self.measure("paid")
        if not self.context.has_index:
            raise CannotRun("there is no inflation index")
        factor = self.context.prices.factor(triangles.segments, triangles.periods, triangles.valuation)
        return development.in_real_terms(paid, factor) + (triangle - paid) * factor

    def timed(self, reserve: Floats, is_whole: bool = True) -> Floats:
        """Spread a reserve `[segment, origin]` over future delays on the paid chain ladder's pattern.

        `is_whole` is false if the amount is only a part of the origin's reserve.
        """
        pattern = self.pattern(chain_ladder_of(self.triangles.base_measure))
        paid = self.triangles.to_date if is_whole else 0.0
        return development.spread(reserve, or_nil(pattern.factors, 1.0), self.triangles.delay, paid)

    def as_payments(
        self, measure: str, to_date: Floats, future: Floats, paid: Floats | None = None
    ) -> Floats:
        """Turn a measure's future increments into payments. Incurred says how much is left, but not when."""
        if measure == "paid" or not self.triangles.has("paid").any():
            return future
        if paid is None:
            paid = self.triangles.to_date
        ultimate = to_date + future.sum(-1)
        return self.timed(ultimate - paid)

    def variant_on(self, measure: str, method: str, average: str = "volume") -> Variant:
        """Make a variant that has the settings of that measure's chain ladder."""
        settings = self.context.settings
        tail = settings.incurred_tail if measure == "incurred" else None
        return Variant(method, measure, average, last_n=settings.last_n, tail=tail or settings.tail)

    def volume(self) -> Floats:
        """[segment, origin]: premium, or else exposure. It is NaN for a segment if any origin lacks it."""
        triangles = self.triangles
        if not (triangles.has("premium") | triangles.has("exposure")).any():
            raise CannotRun("there is no premium or exposure")
        volume = np.where(
            triangles.has("premium")[:, None],
            triangles.latest("premium"),
            triangles.latest("exposure"),
        )
        has_no_cost = triangles.to_date == 0
        if triangles.from_claims:
            volume = np.where(np.isnan(volume) & has_no_cost, 0.0, volume)
        is_usable = (volume > 0) | ((volume == 0) & has_no_cost)
        lacking = triangles.present & ~is_usable
        return np.where(lacking.any(1, keepdims=True), np.nan, volume)

    def tail(self, method: str) -> tails.Tail:
        """Return the tail of a method that has no link ratios. A curve is fitted to the chain ladder's."""
        pattern = self.pattern("paid_chain_ladder")
        has_pattern = np.isfinite(pattern.selected[:, :1])
        selected = np.where(has_pattern, pattern.to_fit, np.nan)
        return tails.tail_factors(self.context, self.triangles, self.variant_on("paid", method), selected)

    def claim_counts(self) -> Floats:
        """[segment, origin]: the input's ultimate_count, or reported counts developed by the chain ladder."""
        reported = self.triangles.cells["reported_count"]
        factors = or_nil(volume(reported, known_steps(reported)), 1.0)
        developed = latest(reported) * development.to_ultimate(factors, latest_delay(reported))
        return or_nil(self.triangles.latest("ultimate_count"), developed)

    def counts_so_far(self) -> Floats:
        """Return `claim_counts`, but for an unfinished origin only the claims that have happened."""
        triangles = self.triangles
        claims = self.claim_counts()
        if not triangles.finished[-1] and np.isnan(triangles.latest("ultimate_count")).all():
            claims[:, -1] *= triangles.newest_origin_exposed
        return claims

    def with_factors(self, method: str, factors: Floats) -> "Group":
        """Return the same group, with that method's factors `[segment, origin, step]` changed."""
        changed = Group(self.context, self.triangles, self.variants)
        changed._patterns = self._patterns | {method: replace(self.pattern(method), factors=factors)}
        return changed
