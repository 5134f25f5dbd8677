"""Development patterns: averaged ratios, then the tail, then the actuary's overrides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.methods import development
from runoff.methods.arrays import Flags, Floats, Ints, at_delay, latest_delay, or_nil, padded
from runoff.methods.link_ratios import AVERAGES, known_steps, link_ratios, usable_steps
from runoff.periods import month_of
from runoff.valuation.book import Applied, Context, Output, Triangles, broadest_first, segment_mask
from runoff.valuation.triangle_methods.tails import Tail, doubts_of_fit, stated_tail, tail_factors
from runoff.valuation.triangle_methods.variants import Variant


@dataclass(frozen=True)
class Pattern:
    factors: Floats  # [segment, origin, step], tail included; NaN where there is no pattern
    selected: Floats  # [segment, step], as the mart shows them
    used: Flags  # [segment, origin, delay - 1]
    triangle: Floats
    delay: Ints  # [segment, origin]: of its latest cell
    workings: Callable[[], Iterator[Output]]  # worked out only when asked for, as no backtest does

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

    def exclusions(self, method: str, amounts: Floats) -> tuple[Flags, np.ndarray, list[Applied]]:
        """The steps that the actuary left out, the reason for each, and the rows that say so."""
        triangles, known = self.triangles, known_steps(amounts)
        excluded, reasons, applied = np.zeros(known.shape, bool), np.full((1, 1, 1), None), []
        for row in self.context.assumptions.exclusions:
            if not any(row.narrowness("origin", "delay", "valuation_date", "claim_id")):
                raise Refusal(
                    f"{row.place}: give an origin, a delay, a valuation_date or a claim_id to exclude."
                )
            if row["claim_id"] or not row.covers(basis=triangles.basis, method=method):
                continue
            hit = known & triangles.covered_by(row)[..., None]
            if row["delay"] is not None:
                hit &= np.arange(triangles.delays - 1) == row["delay"]
            if row["valuation_date"]:
                hit &= triangles.dates[:, 1:] == month_of(row["valuation_date"])
            if hit.any():
                applied.append(Applied(row, triangles.segments[hit.any((1, 2))]))
                excluded, reasons = excluded | hit, np.where(hit, row["reason"], reasons)
        return excluded, reasons, applied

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
            if variant.average == "volume" and variant.method.endswith("chain_ladder"):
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
        undefined, factors = np.all(np.isnan(factors), 1), or_nil(factors, 1.0)

        overrides = self._overrides(variant.method)
        for row, hit in ((row, hit) for row, hit in overrides if row["delay"] != TAIL):
            factors[hit, :, row["delay"]], undefined[hit, row["delay"]] = row["factor"], False
        selected = np.take_along_axis(factors, first_in_need, 1)[:, 0]
        own_tail, tail_source = tail or tail_factors(self.context, triangles, variant, selected)
        beyond = own_tail.copy()
        for row, hit in ((row, hit) for row, hit in overrides if row["delay"] == TAIL):
            stated = stated_tail(self.context, triangles, np.array([row["factor"]]))
            beyond = padded(beyond, stated.shape[1], 1.0)
            beyond[hit] = padded(stated, beyond.shape[1], 1.0)

        blind = undefined.all(1) & ((steps > 0) | (beyond == 1).all(1))
        failed = blind | np.isnan(beyond).any(1)
        factors = np.concatenate([factors, np.repeat(beyond[:, None], len(triangles.origins), 1)], -1)
        if not triangles.finished[-1]:
            factors[:, -1] = self._for_part_origin(factors[:, -1])
        factors[failed] = np.nan

        def workings() -> Iterator[Output]:
            if not tail:
                yield from doubts_of_fit(triangles, variant, selected, own_tail.prod(1))
            yield from self._gaps(variant, blind, failed, guessed=undefined & ahead.any(1) & ~failed[:, None])
            shown = np.append(selected, beyond.prod(1, keepdims=True), axis=1)  # with the tail last
            source, reason = (np.full(shown.shape, own, object) for own in (tail_source, variant.reason))
            source[:, :-1] = np.where(undefined, "no ratio: taken as 1", sources)
            for row, hit in overrides:
                source[hit, row["delay"]], reason[hit, row["delay"]] = f"override: {row.place}", row["reason"]
                yield Applied(row, triangles.segments[hit])
            yield triangles.rows(
                "development_factors",
                np.broadcast_to(~failed[:, None], shown.shape),
                {"delay": np.arange(steps + 1)},
                method=variant.method,
                is_tail=np.arange(steps + 1) == steps,
                factor=shown,
                to_ultimate=np.cumprod(shown[:, ::-1], 1)[:, ::-1],
                source=source,
                reason=reason,
            )

        whole = np.where(failed[:, None], np.nan, np.append(selected, beyond, axis=1))
        return Pattern(factors, whole, used, amounts, delay, workings)

    def _overrides(self, method: str) -> list[tuple[Row, Flags]]:
        """Each with the segments that it is for."""
        triangles, given = self.triangles, self.context.assumptions.factor_overrides
        rows = broadest_first(given, ("segment", "basis"), ("method", "delay"))
        own = (row for row in rows if row.covers(basis=triangles.basis, method=method))
        hits = ((row, segment_mask(row, triangles.segments)) for row in own)
        return [(row, hit) for row, hit in hits if hit.any() and row["delay"] < triangles.delays - 1]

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
        yield from self.declined(method, failed & ~blind, f"no {variant.tail} tail can be had: {why}")

        def message(i: int) -> str:
            delays = listing(np.flatnonzero(guessed[i]))
            return f"No factor can be worked out at delay {delays}, so no development is assumed there."

        tell = notes.warn if method.endswith("chain_ladder") else notes.note
        yield from tell(guessed.any(1), "factor_taken_as_one", message)
