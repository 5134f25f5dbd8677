"""Which segments are valued together, and what each batch is told."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from runoff.assumptions import TAIL, Assumptions, Row, tables_where
from runoff.settings import settings_where
from runoff.valuation.book import Context, Models, Prices
from runoff.valuation.review import judgement_in
from runoff.workers import Capacity

# A batch's size is in cells of the states. An ordinary triangle's cell costs more, as it has 40 methods.
_LEAST_BATCH, _TRIANGLE_CELL = 30_000, 8
# No batch is told these, so a change to one values no segment again.
_OTHER_TABLES = tables_where(lambda table: not table.role.reaches_segments)
_OTHER_SETTINGS = settings_where(lambda stage: not stage.reaches_segments)


def is_margin_on_all(row: Row) -> bool:
    return row["kind"] == "margin" and not any(row.narrowness("segment", "origin"))


class JudgementBySegment:
    """A book's context, shared out among its segments."""

    def __init__(self, context: Context, segment_of_claim: Mapping[str, str]) -> None:
        self.context = replace(context, settings=context.settings.with_defaults(_OTHER_SETTINGS))
        self._rows = defaultdict[str | None, list[tuple[int, str, Row]]](list)  # None is for all segments
        for order, (table, row) in enumerate(context.assumptions.rows()):
            segment = row["segment"] or (row["claim_id"] and segment_of_claim.get(row["claim_id"], ""))
            if table not in _OTHER_TABLES and not is_margin_on_all(row):
                self._rows[segment].append((order, table, row))

    def of(self, segments: Sequence[str]) -> Context:
        tables: dict[str, list[Row]] = defaultdict(list)
        for _, table, row in sorted(own for segment in (None, *segments) for own in self._rows[segment]):
            tables[table].append(row)
        prices = {
            name: self.context.prices.factors[name]
            for name in segments
            if name in self.context.prices.factors
        }
        assumptions, published = Assumptions(**tables), None
        if (last := self.context.published) and any(row["hold"] for row in assumptions.selected_ultimates):
            published = last._replace(ultimates={name: last.ultimates.get(name, {}) for name in segments})
        return replace(self.context, assumptions=assumptions, prices=Prices(prices), published=published)


@dataclass(frozen=True)
class Segment:
    name: str
    axes: str  # the same for segments whose arrays have one shape
    size: int
    edge: int  # the age in months of its shorter triangle
    context: Context
    earlier: Context | None  # the last valuation's judgement, if that was another

    @property
    def kind(self) -> str:
        """Only segments of one kind share a batch, so that none pays for, or is shaped by, its neighbours."""
        own = self.context.assumptions
        tails = {
            (row["basis"] or "", row["method"], row["to_age"] or 0)
            for row in own.factor_overrides
            if (row["delay"] == TAIL and row["factor"] != 1) or (row["to_age"] or 0) > self.edge
        }
        alone = any(row["segment"] for row in own.reference_patterns)
        return repr(
            [self.axes, self.context.has_overrides, bool(self.earlier), sorted(tails), alone and self.name]
        )


def segments_in(
    models: Models, today: JudgementBySegment, earlier: JudgementBySegment | None
) -> Iterator[Segment]:
    extent = "min(origin_month), min(origin_month) filter (basis = 'report'), max(origin_month), min(period)"
    extents = {own[0]: own[1:] for own in models["triangle_cells"].aggregate(f"segment, {extent}").fetchall()}
    for calendar in models["calendars"].order("segment").to_arrow_table().to_pylist():
        name = calendar["segment"]
        months = calendar["valuation_month"] - extents[name][0] + 1
        size = _TRIANGLE_CELL * months**2 // (calendar["triangle_grain"] * calendar["development_months"])
        size += (months // calendar["grain"]) ** 2 * calendar["has_claims"]
        # Uneven diagonals are a segment's own.
        axes = [calendar | {"segment": calendar["uneven"] and name, "first_month": None}, extents[name]]
        context, then = today.of([name]), earlier.of([name]) if earlier else None
        has_changed = then and judgement_in(then) != judgement_in(context)
        edge = calendar["valuation_month"] - (extents[name][1] or extents[name][0]) + 1
        yield Segment(name, repr(axes), size, edge, context, then if has_changed else None)


def in_batches(segments: Sequence[Segment], room: Capacity) -> Iterator[Sequence[Segment]]:
    """Even shares for the workers. A segment's figures do not depend on its batch, beyond rounding."""
    kinds, shares = defaultdict(list), max(room.workers, 2)
    for segment in segments:
        kinds[segment.kind].append(segment)
    for alike in kinds.values():
        size = sum(segment.size for segment in alike)
        count = min(shares * math.ceil(size / room.cells / shares), max(size // _LEAST_BATCH, 1), len(alike))
        for number in range(count):
            yield alike[number * len(alike) // count : (number + 1) * len(alike) // count]
