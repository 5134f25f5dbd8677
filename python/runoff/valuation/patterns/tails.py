"""The factors beyond a triangle's last delay: stated, fitted, or from a reference pattern."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runoff.assumptions import CURVE_TERMS, Row
from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import tails
from runoff.methods.arrays import Flags, Floats, divide, padded
from runoff.settings import Settings
from runoff.valuation.book import Context, Triangles, broadest_first, segment_mask
from runoff.valuation.patterns.variants import Variant

Tail = tuple[Floats, str]  # factors `[segment, step]` beyond the last delay, and their source


def stated_tail(context: Context, triangles: Triangles, factor: Floats) -> Floats:
    # One step even without a tail, so that a reserve at the last delay has somewhere to fall.
    steps = context.settings.tail_years * triangles.per_year if (factor != 1).any() else 1
    return tails.paid_out(factor, steps, triangles.per_year)


class Curve(NamedTuple):
    """It is fitted to the steps between two ages, and replaces the triangle's own from `attach_age`."""

    name: str
    fit_from_age: int | None
    fit_to_age: int | None
    attach_age: int | None

    @classmethod
    def of(cls, name: object, settings: Settings, row: Row | None = None) -> "Curve | None":
        """A row of factor_overrides stands in place of the settings."""
        terms = (row[term] if row else getattr(settings, f"tail_{term}") for term in CURVE_TERMS)
        return cls(str(name), *terms) if name in tails.CURVES else None

    def fitted_steps(self, triangles: Triangles) -> Flags:
        """[step]: at another quarter-end, those that lie mostly in the range."""
        middle = triangles.ages(triangles.delays - 1) + triangles.step / 2
        within: Flags = (middle >= (self.fit_from_age or 0)) & (middle < (self.fit_to_age or np.inf))
        return within

    def attached_steps(self, triangles: Triangles) -> Flags:
        """[step]"""
        attached: Flags = triangles.ages(triangles.delays - 1) + triangles.step / 2 >= (
            self.attach_age or np.inf
        )
        return attached

    def through(self, selected: Floats, triangles: Triangles, years: int) -> Floats:
        """[segment, step]: over the triangle's steps, and then for that many years."""
        return tails.fitted_curve(
            selected, years * triangles.per_year, self.name, self.fitted_steps(triangles)
        )

    def in_words(self, years: int) -> str:
        fit = f", fitted from {self.fit_from_age} months" * bool(self.fit_from_age)
        fit += f"{'' if fit else ', fitted up'} to {self.fit_to_age} months" * bool(self.fit_to_age)
        return f"{self.name} curve for {years} years{fit}"


def tail_factors(context: Context, triangles: Triangles, variant: Variant, selected: Floats) -> Tail:
    rule, years = variant.tail or 1.0, context.settings.tail_years
    if not isinstance(rule, str):
        source = "no tail" if rule == 1 else f"stated tail: {variant.origin_of_tail}"
        return stated_tail(context, triangles, np.full(len(triangles.segments), rule)), source
    if curve := Curve.of(rule, context.settings):
        return curve.through(selected, triangles, years)[:, triangles.delays - 1 :], curve.in_words(years)
    paid, ultimate = reference_patterns(context, triangles, rule, variant.measure)
    shares = padded(divide(np.nansum(paid, 1), np.nansum(ultimate, 1)), triangles.delays, np.nan)
    steps = years * triangles.per_year
    each = [tails.from_pattern(own[triangles.delays - 1 :], steps, triangles.per_year) for own in shares]
    longest = max(map(len, each))
    return np.array([padded(own, longest, 1.0) for own in each]), f"{rule} in reference_patterns"


def doubts_of_fit(
    triangles: Triangles, method: str, curve: Curve, selected: Floats, tail: Floats
) -> Iterator[Finding]:
    """`tail[segment]` is NaN where this curve is not the one in use."""
    within = curve.fitted_steps(triangles)
    flat, finished = (
        (selected <= 1 + tails.NO_GROWTH) & within,
        tails.has_run_off(selected) & within[-1:].all(),
    )

    def message(i: int) -> str:
        if finished[i]:
            return f"The last two factors show no growth, so there is no {curve.name} curve and no tail."
        return (
            f"The {curve.name} curve leaves out the factors at delay {listing(np.flatnonzero(flat[i]))}, "
            f"which show no growth, so its tail of {tail[i]:.4f} may be too high."
        )

    stake = np.nansum(triangles.to_date, 1) * (tail - 1)
    yield from triangles.notes(method).warn(flat.any(1) & ~np.isnan(tail), "tail_fit", message, stake)


def reference_patterns(
    context: Context, triangles: Triangles, kind: str, measure: str
) -> tuple[Floats, Floats]:
    """Paid and ultimate `[segment, name, delay]`; NaN where a pattern has no row."""
    rows = [
        row
        for row in broadest_first(
            context.assumptions.reference_patterns, ("segment",), ("kind", "name", "measure", "delay")
        )
        if row["kind"] == kind and (row["measure"] or "paid") == measure
    ]
    names = sorted({row["name"] for row in rows})
    delays = max([triangles.delays, *(row["delay"] + 1 for row in rows)])
    paid, ultimate = np.full((2, len(triangles.segments), len(names), delays), np.nan)
    for row in rows:
        at = segment_mask(row, triangles.segments), names.index(row["name"]), row["delay"]
        paid[at], ultimate[at] = row["paid"], row["ultimate"]
    return paid, ultimate
