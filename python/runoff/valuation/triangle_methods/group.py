"""Segments of one shape, and the steps that their triangle methods share."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runoff.methods import development
from runoff.methods.arrays import Floats, latest, latest_delay
from runoff.methods.link_ratios import known_steps, volume
from runoff.valuation import patterns, tails
from runoff.valuation.context import Context
from runoff.valuation.outputs import Output
from runoff.valuation.patterns import Pattern
from runoff.valuation.triangles import Triangles
from runoff.valuation.variants import Variant, chain_ladder_of


class CannotRun(Exception):
    """The method lacks something for every segment in the group."""


class Projection(NamedTuple):
    """For a method with more to say than its increments."""

    future: Floats  # [segment, origin, delay]
    workings: Iterable[Output] = ()  # a generator costs nothing in a backtest, which never reads it


class Group:
    def __init__(self, context: Context, triangles: Triangles, variants: dict[str, Variant]) -> None:
        self.context, self.t, self.variants = context, triangles, variants
        self._patterns: dict[str, Pattern] = {}

    def measure(self, name: str) -> Floats:
        if not self.t.has(name).any():
            raise CannotRun(f"there is no {name}" + " (no case estimates)" * (name == "incurred"))
        return self.t.cells[name]

    def pattern(self, method: str) -> Pattern:
        if method not in self._patterns:
            variant = self.variants[method]
            triangle = self.measure(variant.measure)
            if variant.terms == "real":
                triangle = self.in_real_terms(triangle)
            self._patterns[method] = patterns.link_pattern(self.context, self.t, variant, triangle)
        return self._patterns[method]

    def in_real_terms(self, triangle: Floats) -> Floats:
        t, paid = self.t, self.measure("paid")
        if not self.context.prices.indexed(t.segments).any():
            raise CannotRun("there is no inflation index")
        factor = self.context.prices.factor(t.segments, t.periods, t.valuation)
        return development.in_real_terms(paid, factor) + (triangle - paid) * factor

    def timed(self, reserve: Floats) -> Floats:
        """A reserve found some other way, paid on the paid chain ladder's pattern."""
        factors = np.nan_to_num(self.pattern(chain_ladder_of(self.t.base_measure)).factors, nan=1.0)
        return development.spread(reserve, factors, self.t.delay)

    def timed_by_period(self, reserve: Floats) -> Floats:
        return development.by_period(self.timed(reserve), self.t.due)

    def from_measure(self, measure: str, triangle: Floats, future: Floats, base: Floats) -> Floats:
        """Incurred development says how much is left to pay, but not when."""
        if measure == "paid" or not self.t.has("paid").any():
            return future
        return self.timed(latest(triangle) + future.sum(-1) - latest(base))

    def variant_on(self, measure: str, method: str, average: str = "volume") -> Variant:
        """With the settings of that measure's chain ladder."""
        settings = self.context.settings
        tail = settings.incurred_tail if measure == "incurred" else None
        return Variant(method, measure, average, last_n=settings.last_n, tail=tail or settings.tail)

    def volume(self) -> Floats:
        """[segment, origin]: premium, or else exposure. NaN unless every origin of a segment has it."""
        t = self.t
        if not (t.has("premium") | t.has("exposure")).any():
            raise CannotRun("there is no premium or exposure")
        volume = np.where(t.has("premium")[:, None], latest(t.cells["premium"]), latest(t.cell("exposure")))
        volume = np.where(np.isnan(volume) & (t.to_date == 0) & t.from_claims, 0.0, volume)
        lacking = (t.delay >= 0) & ~(volume > 0) & ~((volume == 0) & (t.to_date == 0))
        return np.where(lacking.any(1, keepdims=True), np.nan, volume)

    def tail(self, method: str) -> tuple[Floats, str]:
        """For methods without link ratios of their own, a curve is fitted to the chain ladder's."""
        selected = self.pattern("paid_chain_ladder").selected[:, : self.t.delays - 1]
        return tails.tail_factors(self.context, self.t, self.variant_on("paid", method), selected)

    def claim_counts(self) -> Floats:
        """[segment, origin]: as given, or reported counts developed by the chain ladder."""
        given, reported = latest(self.t.cells["ultimate_count"]), self.t.cells["reported_count"]
        factors = np.nan_to_num(volume(reported, known_steps(reported)), nan=1.0)
        developed = latest(reported) * development.to_ultimate(factors, latest_delay(reported))
        return np.where(np.isnan(given), developed, given)

    def counts_so_far(self) -> Floats:
        """As `claim_counts`, but an unfinished origin has only those that have happened."""
        t, claims = self.t, self.claim_counts()
        if not t.finished[-1] and np.isnan(latest(t.cells["ultimate_count"])).all():
            claims[:, -1] *= t.exposed(t.delays + 1)[:, min(t.due[-1], t.delays)]
        return claims

    def with_factors(self, method: str, factors: Floats) -> "Group":
        """The same segments, with that method's factors `[segment, origin, step]` changed."""
        changed = Group(self.context, self.t, self.variants)
        changed._patterns = self._patterns | {method: replace(self.pattern(method), factors=factors)}
        return changed
