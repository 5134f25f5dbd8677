"""Development patterns: averaged ratios, completed by a tail and the actuary's picks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runoff.errors import listing
from runoff.findings import Finding
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, Ints, at_delay, latest_delay, or_nil
from runoff.methods.link_ratios import AVERAGES, known_steps, link_ratios, usable_steps
from runoff.valuation.book import Context, Output, Triangles
from runoff.valuation.patterns.exclusions import Excluded, excluded_from
from runoff.valuation.patterns.tails import Tail
from runoff.valuation.patterns.variants import Variant
from runoff.valuation.patterns.whole_pattern import WholePattern


@dataclass(frozen=True)
class Pattern:
    factors: Floats  # [segment, origin, step], tail included; NaN where there is no pattern
    selected: Floats  # [segment, step], as the mart shows them
    used: Flags  # [segment, origin, step]: the link ratios that the factors rest on
    triangle: Floats
    delay: Ints  # [segment, origin]: the delay of the origin's latest cell
    workings: Callable[[], Iterator[Output]]  # computed only on request, as no backtest needs them
    to_fit: Floats  # [segment, step]: the factors that a curve is fitted to

    @property
    def to_date(self) -> Floats:
        return at_delay(self.triangle, self.delay)

    @property
    def to_ultimate(self) -> Floats:
        return development.to_ultimate(self.factors, self.delay)

    def develop(self, start: Floats) -> Floats:
        """Return future increments, from `start[segment, origin]` at each origin's latest delay."""
        return development.develop(start, self.factors, self.delay)


class Patterns:
    """Makes patterns for segments that have the same shape."""

    def __init__(self, context: Context, triangles: Triangles) -> None:
        self.context, self.triangles = context, triangles

    def declined(self, method: str, where: Flags | bool, reason: str) -> Iterator[Finding]:
        """Note that a method cannot run on the segments that `where` flags."""
        return self.triangles.notes(method).note(where, "method_not_run", f"{method} cannot run: {reason}.")

    def exclusions(self, method: str, amounts: Floats) -> Excluded:
        return excluded_from(method, amounts, self.triangles, self.context)

    def averaged(self, variant: Variant, amounts: Floats) -> Pattern:
        """Make a pattern by averaging the link ratios of `amounts`."""
        excluded, reasons, applied = self.exclusions(variant.method, amounts)
        used = usable_steps(amounts, excluded, variant.last_n, variant.average)
        source = f"{variant.average} average"
        if variant.last_n:
            source += f", last {variant.last_n}"
        sources = np.where(excluded.any(1), f"{source}, after exclusions", source)
        pattern = self.completed(variant, amounts, AVERAGES[variant.average](amounts, used), used, sources)

        def workings() -> Iterator[Output]:
            yield from applied
            yield from pattern.workings()
            if variant.is_chain_ladder:
                yield self.triangles.rows(
                    "link_ratios",
                    known_steps(amounts),
                    {"delay": np.arange(used.shape[-1])},
                    measure=variant.measure,
                    period=self.triangles.periods[:, 1:],
                    numerator=amounts[..., 1:],
                    denominator=amounts[..., :-1],
                    value=link_ratios(amounts),
                    source=np.where(excluded, "excluded", np.where(used, "used", "not used")),
                    reason=reasons,
                    from_age=self.triangles.ages(used.shape[-1]),
                    to_age=self.triangles.ages(used.shape[-1] + 1)[1:],
                )

        return replace(pattern, workings=workings)

    def completed(
        self,
        variant: Variant,
        amounts: Floats,
        factors: Floats,
        used: Flags,
        sources: Any,
        tail: Tail | None = None,
    ) -> Pattern:
        """Add the tail and the picks to a method's factors for the triangle's steps.

        `factors` are NaN where they could not be worked out. `tail` is for a method that makes its own.
        """
        triangles = self.triangles
        steps = triangles.delays - 1
        delay = latest_delay(amounts)
        is_ahead = (np.arange(steps) >= delay[..., None]) & triangles.present[..., None]
        factors = np.broadcast_to(factors, is_ahead.shape)
        has_no_ratio = np.all(np.isnan(factors), 1)
        factors = or_nil(factors, 1.0)

        # At each step, the default origin (see picks.py) takes the factor of the oldest origin that needs it.
        oldest_in_need = np.where(is_ahead.any(1), is_ahead.argmax(1), len(triangles.origins) - 1)
        default_factors = np.take_along_axis(factors, oldest_in_need[:, None], 1)
        whole = WholePattern(
            self.context, triangles, variant, np.concatenate([factors, default_factors], 1), tail
        )
        by_origin = whole.factors[:, :-1].copy()
        selected = whole.factors[:, -1].copy()

        # A step is undefined if it has no ratio, no attached curve and no pick.
        undefined = (has_no_ratio & ~whole.attached)[:, None] & ~whole.picks.covered(steps)
        # A triangle with no steps at all can still be projected by a tail or a pick.
        no_development = undefined.all((1, 2)) & ((steps > 0) | (by_origin == 1).all((1, 2)))
        failed = no_development | np.isnan(by_origin).any((1, 2))
        if not triangles.finished[-1]:
            by_origin[:, -1] = self._for_unfinished_origin(by_origin[:, -1])
        by_origin[failed] = np.nan
        selected[failed] = np.nan

        def workings() -> Iterator[Output]:
            taken_as_one = (undefined[:, :-1] & is_ahead).any(1) & ~failed[:, None]
            yield from self._gap_findings(variant, no_development, failed, taken_as_one)
            yield from whole.workings(np.where(has_no_ratio, "no ratio: taken as 1", sources), failed)

        return Pattern(by_origin, selected, used, amounts, delay, workings, whole.to_fit)

    def _for_unfinished_origin(self, whole: Floats) -> Floats:
        """Reduce a whole origin's factors, so that only the claims that have happened are reserved."""
        triangles = self.triangles
        due = triangles.due[-1]
        part = development.part_year(whole, triangles.exposed(whole.shape[-1] + 1))
        if not triangles.from_claims:
            # If a whole origin only grows, the claims so far cannot cost less than has been paid on them.
            is_reduced = (np.arange(part.shape[1]) >= due) & (part != whole)
            part_growth = np.where(is_reduced, part, 1.0).prod(1, keepdims=True)
            whole_growth = np.where(is_reduced, whole, 1.0).prod(1, keepdims=True)
            part = np.where(is_reduced & (part_growth < 1) & (whole_growth >= 1), 1.0, part)
        if triangles.step < triangles.origin_months and 0 <= due < triangles.delays:
            return development.part_year_timing(whole, part, due, triangles.origin_months // triangles.step)
        return part

    def _gap_findings(
        self, variant: Variant, no_development: Flags, failed: Flags, taken_as_one: Flags
    ) -> Iterator[Finding]:
        method = variant.method
        yield from self.declined(method, no_development, "there is no development to learn a pattern from")
        tail_needs = "a curve needs two falling factors above 1, and a pattern a row at the last delay"
        yield from self.declined(method, failed & ~no_development, f"no tail can be had: {tail_needs}")

        def message(i: int) -> str:
            delays = listing(np.flatnonzero(taken_as_one[i]))
            return f"No factor can be worked out at delay {delays}, so no development is assumed there."

        notes = self.triangles.notes(method)
        report = notes.warn if variant.is_chain_ladder else notes.note
        yield from report(taken_as_one.any(1), "factor_taken_as_one", message)
