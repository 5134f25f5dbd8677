"""Development patterns: averaged ratios, made whole by a tail and the actuary's picks."""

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
    used: Flags  # [segment, origin, delay - 1]
    triangle: Floats
    delay: Ints  # [segment, origin]: of its latest cell
    workings: Callable[[], Iterator[Output]]  # worked out only when asked for, as no backtest does
    to_fit: Floats  # [segment, step]: the factors that a curve is fitted to

    @property
    def to_date(self) -> Floats:
        return at_delay(self.triangle, self.delay)

    @property
    def to_ultimate(self) -> Floats:
        return development.to_ultimate(self.factors, self.delay)

    def develop(self, start: Floats) -> Floats:
        """Future increments, from `start[segment, origin]` at each origin's latest delay."""
        return development.develop(start, self.factors, self.delay)


class Patterns:
    """Makes patterns for segments of one shape."""

    def __init__(self, context: Context, triangles: Triangles) -> None:
        self.context, self.triangles = context, triangles

    def declined(self, method: str, where: Flags | bool, why: str) -> Iterator[Finding]:
        return self.triangles.notes(method).note(where, "method_not_run", f"{method} cannot run: {why}.")

    def exclusions(self, method: str, amounts: Floats) -> Excluded:
        return excluded_from(method, amounts, self.triangles, self.context)

    def averaged(self, variant: Variant, amounts: Floats) -> Pattern:
        """From the link ratios of `amounts`."""
        excluded, reasons, applied = self.exclusions(variant.method, amounts)
        used = usable_steps(amounts, excluded, variant.last_n, variant.average)
        source = f"{variant.average} average" + (f", last {variant.last_n}" if variant.last_n else "")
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
        """Turn factors for the triangle's own steps, NaN where they failed, into a whole pattern."""
        triangles, delay, steps = self.triangles, latest_delay(amounts), self.triangles.delays - 1
        ahead = (np.arange(steps) >= delay[..., None]) & triangles.present[..., None]
        first_in_need = np.where(ahead.any(1), ahead.argmax(1), len(triangles.origins) - 1)[:, None]
        factors = factors * np.ones(ahead.shape)
        unknown, own = np.all(np.isnan(factors), 1), or_nil(factors, 1.0)
        own = np.concatenate([own, np.take_along_axis(own, first_in_need, 1)], 1)
        whole = WholePattern(self.context, triangles, variant, own, tail)

        undefined = (unknown & ~whole.attached)[:, None] & ~whole.picks.covered(steps)
        factors, selected = whole.factors[:, :-1].copy(), whole.factors[:, -1].copy()
        blind = undefined.all((1, 2)) & ((steps > 0) | (factors == 1).all((1, 2)))
        failed = blind | np.isnan(factors).any((1, 2))
        if not triangles.finished[-1]:
            factors[:, -1] = self._for_part_origin(factors[:, -1])
        factors[failed], selected[failed] = np.nan, np.nan

        def workings() -> Iterator[Output]:
            yield from self._gaps(
                variant, blind, failed, (undefined[:, :-1] & ahead).any(1) & ~failed[:, None]
            )
            yield from whole.workings(np.where(unknown, "no ratio: taken as 1", sources), failed)

        return Pattern(factors, selected, used, amounts, delay, workings, whole.to_fit)

    def _for_part_origin(self, whole: Floats) -> Floats:
        """An unfinished origin is reserved only for the claims that have happened."""
        triangles, due = self.triangles, self.triangles.due[-1]
        part = development.part_year(whole, triangles.exposed(whole.shape[-1] + 1))
        # Those claims cannot cost less than they have paid, where the whole origin's only grow.
        ahead = (np.arange(part.shape[1]) >= due) & (part != whole)
        of_part, of_whole = (np.where(ahead, own, 1.0).prod(1, keepdims=True) for own in (part, whole))
        part = np.where(ahead & (of_part < 1) & (of_whole >= 1) & (not triangles.from_claims), 1.0, part)
        if triangles.step < triangles.origin_months and 0 <= due < triangles.delays:
            return development.part_year_timing(whole, part, due, triangles.origin_months // triangles.step)
        return part

    def _gaps(self, variant: Variant, blind: Flags, failed: Flags, guessed: Flags) -> Iterator[Finding]:
        method, notes = variant.method, self.triangles.notes(variant.method)
        yield from self.declined(method, blind, "there is no development to learn a pattern from")
        why = "a curve needs two falling factors above 1, and a pattern a row at the last delay"
        yield from self.declined(method, failed & ~blind, f"no tail can be had: {why}")

        def message(i: int) -> str:
            delays = listing(np.flatnonzero(guessed[i]))
            return f"No factor can be worked out at delay {delays}, so no development is assumed there."

        tell = notes.warn if variant.is_chain_ladder else notes.note
        yield from tell(guessed.any(1), "factor_taken_as_one", message)
