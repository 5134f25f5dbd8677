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
    """[segment, step]: each segment's tail `factor`, spread over the years of the setting tail_years."""
    # There is one step even without a tail, so that a reserve at the last delay has somewhere to fall.
    steps = context.settings.tail_years * triangles.per_year if (factor != 1).any() else 1
    return tails.paid_out(factor, steps, triangles.per_year)


class Curve(NamedTuple):
    """A tail curve. It is fitted between two ages, and replaces the triangle's factors from `attach_age`."""

    name: str
    fit_from_age: int | None
    fit_to_age: int | None
    attach_age: int | None

    @classmethod
    def of(cls, name: object, settings: Settings, row: Row | None = None) -> "Curve | None":
        """Return the curve of that name, or None if it names no curve.

        The ages come from the `row` of factor_overrides if there is one, and otherwise from the settings.
        """
        if name not in tails.CURVES:
            return None
        if row:
            return cls(str(name), *(row[term] for term in CURVE_TERMS))
        return cls(str(name), settings.tail_fit_from_age, settings.tail_fit_to_age, settings.tail_attach_age)

    def fitted_steps(self, triangles: Triangles) -> Flags:
        """[step]: whether the step lies in the fitting range or, at another quarter-end, mostly in it."""
        middle = _middle_ages(triangles)
        within: Flags = (middle >= (self.fit_from_age or 0)) & (middle < (self.fit_to_age or np.inf))
        return within

    def attached_steps(self, triangles: Triangles) -> Flags:
        """[step]: whether the curve replaces the triangle's factor."""
        attached: Flags = _middle_ages(triangles) >= (self.attach_age or np.inf)
        return attached

    def fitted_to(self, selected: Floats, triangles: Triangles, years: int) -> Floats:
        """[segment, step]: the curve's factors over the triangle's steps, and then for that many years."""
        return tails.fitted_curve(
            selected, years * triangles.per_year, self.name, self.fitted_steps(triangles)
        )

    def description(self, years: int) -> str:
        text = f"{self.name} curve for {years} years"
        if self.fit_from_age and self.fit_to_age:
            return f"{text}, fitted from {self.fit_from_age} months to {self.fit_to_age} months"
        if self.fit_from_age:
            return f"{text}, fitted from {self.fit_from_age} months"
        if self.fit_to_age:
            return f"{text}, fitted up to {self.fit_to_age} months"
        return text


def _middle_ages(triangles: Triangles) -> Floats:
    """[step]: the age in months at the middle of each step."""
    return triangles.ages(triangles.delays - 1).astype(float) + triangles.step / 2


def tail_factors(context: Context, triangles: Triangles, variant: Variant, selected: Floats) -> Tail:
    """Work out a variant's tail, which is a number, a curve's name or a kind of reference pattern."""
    rule = variant.tail or 1.0
    years = context.settings.tail_years
    last_delay = triangles.delays - 1
    if not isinstance(rule, str):
        source = "no tail" if rule == 1 else f"stated tail: {variant.tail_source}"
        return stated_tail(context, triangles, np.full(len(triangles.segments), rule)), source
    if curve := Curve.of(rule, context.settings):
        return curve.fitted_to(selected, triangles, years)[:, last_delay:], curve.description(years)

    paid, ultimate = reference_patterns(context, triangles, rule, variant.measure)
    paid_shares = padded(divide(np.nansum(paid, 1), np.nansum(ultimate, 1)), triangles.delays, np.nan)
    steps = years * triangles.per_year
    by_segment = [
        tails.from_pattern(shares[last_delay:], steps, triangles.per_year) for shares in paid_shares
    ]
    longest = max(map(len, by_segment))
    return np.array([padded(tail, longest, 1.0) for tail in by_segment]), f"{rule} in reference_patterns"


def fit_warnings(
    triangles: Triangles, method: str, curve: Curve, selected: Floats, tail: Floats
) -> Iterator[Finding]:
    """Warn where a curve's fitting range holds factors that show no growth.

    `tail[segment]` is NaN where the segment does not use this curve.
    """
    in_range = curve.fitted_steps(triangles)
    is_flat = (selected <= 1 + tails.NO_GROWTH) & in_range
    has_run_off = tails.has_run_off(selected) & in_range[-1:].all()

    def message(i: int) -> str:
        if has_run_off[i]:
            return f"The last two factors show no growth, so there is no {curve.name} curve and no tail."
        return (
            f"The {curve.name} curve leaves out the factors at delay {listing(np.flatnonzero(is_flat[i]))}, "
            f"which show no growth, so its tail of {tail[i]:.4f} may be too high."
        )

    tail_amount = np.nansum(triangles.to_date, 1) * (tail - 1)
    uses_curve = ~np.isnan(tail)
    yield from triangles.notes(method).warn(is_flat.any(1) & uses_curve, "tail_fit", message, tail_amount)


def reference_patterns(
    context: Context, triangles: Triangles, kind: str, measure: str
) -> tuple[Floats, Floats]:
    """Return paid and ultimate, each `[segment, name, delay]` and NaN where a pattern has no row."""
    all_rows = broadest_first(
        context.assumptions.reference_patterns, ("segment",), ("kind", "name", "measure", "delay")
    )
    rows = [row for row in all_rows if row["kind"] == kind and (row["measure"] or "paid") == measure]
    names = sorted({row["name"] for row in rows})
    delays = max([triangles.delays, *(row["delay"] + 1 for row in rows)])
    paid, ultimate = np.full((2, len(triangles.segments), len(names), delays), np.nan)
    for row in rows:
        index = (segment_mask(row, triangles.segments), names.index(row["name"]), row["delay"])
        paid[index] = row["paid"]
        ultimate[index] = row["ultimate"]
    return paid, ultimate
