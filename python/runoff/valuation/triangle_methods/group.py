"""Segments of one shape, and the steps that their triangle methods share."""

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
    """For a method with more to say than its increments."""

    future: Floats  # [segment, origin, delay]
    workings: Iterable[Output] = ()  # a generator costs nothing in a backtest, which never reads it


class Group(Patterns):
    def __init__(self, context: Context, triangles: Triangles, variants: dict[str, Variant]) -> None:
        super().__init__(context, triangles)
        self.variants = variants
        self._patterns: dict[str, Pattern] = {}
        self._fits: dict[object, Any] = {}

    def once(self, fit: Callable[["Group"], Fit]) -> Fit:
        """For a fit that several methods share."""
        if fit not in self._fits:
            self._fits[fit] = fit(self)
        return cast(Fit, self._fits[fit])

    def measure(self, name: str) -> Floats:
        if not self.triangles.has(name).any():
            raise CannotRun(f"there is no {name}" + (" (no case estimates)" if name == "incurred" else ""))
        return self.triangles.cells[name]

    def pattern(self, method: str) -> Pattern:
        if method not in self._patterns:
            variant = self.variants[method]
            triangle = self.measure(variant.measure)
            if variant.terms == "real":
                triangle = self.in_real_terms(triangle)
            self._patterns[method] = self.averaged(variant, triangle)
        return self._patterns[method]

    def variances(self, pattern: Pattern) -> Floats:
        """Mack's."""
        return mack.variances(pattern.triangle, pattern.used, self.context.settings.mack_sigma)

    def in_real_terms(self, triangle: Floats) -> Floats:
        triangles, paid = self.triangles, self.measure("paid")
        if not self.context.has_index:
            raise CannotRun("there is no inflation index")
        factor = self.context.prices.factor(triangles.segments, triangles.periods, triangles.valuation)
        return development.in_real_terms(paid, factor) + (triangle - paid) * factor

    def timed(self, reserve: Floats, is_whole: bool = True) -> Floats:
        """A reserve found some other way, paid on the paid chain ladder's pattern. It may be only a part."""
        pattern = self.pattern(chain_ladder_of(self.triangles.base_measure))
        paid = self.triangles.to_date * is_whole
        return development.spread(reserve, or_nil(pattern.factors, 1.0), self.triangles.delay, paid)

    def as_payments(
        self, measure: str, to_date: Floats, future: Floats, paid: Floats | None = None
    ) -> Floats:
        """Incurred development says how much is left to pay, but not when."""
        if measure == "paid" or not self.triangles.has("paid").any():
            return future
        return self.timed(to_date + future.sum(-1) - (self.triangles.to_date if paid is None else paid))

    def variant_on(self, measure: str, method: str, average: str = "volume") -> Variant:
        """With the settings of that measure's chain ladder."""
        settings = self.context.settings
        tail = settings.incurred_tail if measure == "incurred" else None
        return Variant(method, measure, average, last_n=settings.last_n, tail=tail or settings.tail)

    def volume(self) -> Floats:
        """[segment, origin]: premium, or else exposure. NaN unless every origin of a segment has it."""
        triangles = self.triangles
        if not (triangles.has("premium") | triangles.has("exposure")).any():
            raise CannotRun("there is no premium or exposure")
        volume = np.where(
            triangles.has("premium")[:, None],
            triangles.latest("premium"),
            triangles.latest("exposure"),
        )
        volume = np.where(np.isnan(volume) & (triangles.to_date == 0) & triangles.from_claims, 0.0, volume)
        lacking = triangles.present & ~(volume > 0) & ~((volume == 0) & (triangles.to_date == 0))
        return np.where(lacking.any(1, keepdims=True), np.nan, volume)

    def tail(self, method: str) -> tails.Tail:
        """For methods without link ratios of their own, a curve is fitted to the chain ladder's."""
        pattern = self.pattern("paid_chain_ladder")
        selected = pattern.to_fit + 0 * pattern.selected[:, :1]  # NaN where it has no pattern
        return tails.tail_factors(self.context, self.triangles, self.variant_on("paid", method), selected)

    def claim_counts(self) -> Floats:
        """[segment, origin]: as given, or reported counts developed by the chain ladder."""
        given, reported = (
            self.triangles.latest("ultimate_count"),
            self.triangles.cells["reported_count"],
        )
        factors = or_nil(volume(reported, known_steps(reported)), 1.0)
        developed = latest(reported) * development.to_ultimate(factors, latest_delay(reported))
        return np.where(np.isnan(given), developed, given)

    def counts_so_far(self) -> Floats:
        """As `claim_counts`, but an unfinished origin has only those that have happened."""
        triangles, claims = self.triangles, self.claim_counts()
        if not triangles.finished[-1] and np.isnan(triangles.latest("ultimate_count")).all():
            claims[:, -1] *= triangles.exposed(triangles.delays + 1)[
                :, min(triangles.due[-1], triangles.delays)
            ]
        return claims

    def with_factors(self, method: str, factors: Floats) -> "Group":
        """The same segments, with that method's factors `[segment, origin, step]` changed."""
        changed = Group(self.context, self.triangles, self.variants)
        changed._patterns = self._patterns | {method: replace(self.pattern(method), factors=factors)}
        return changed
