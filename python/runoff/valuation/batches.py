"""Which segments are valued together, and the context that each batch is given."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from runoff.assumptions import TAIL, Assumptions, Row, tables_where
from runoff.settings import settings_where
from runoff.valuation.book import Context, Models, Prices
from runoff.valuation.review import judgement_in
from runoff.workers import Capacity

# A batch's size is counted in cells of the state triangles.
_LEAST_BATCH = 30_000
_TRIANGLE_CELL_COST = 8  # an ordinary triangle's cell costs more, as 40 methods run on it
# No batch is given these tables and settings, so a change to them leaves every cached result valid.
_BOOK_LEVEL_TABLES = tables_where(lambda table: not table.role.reaches_segments)
_BOOK_LEVEL_SETTINGS = settings_where(lambda stage: not stage.reaches_segments)


def is_whole_book_margin(row: Row) -> bool:
    return row["kind"] == "margin" and not row.gives_any("segment", "origin")


class JudgementBySegment:
    """A book's context, with its rows of judgement indexed by the segment that they apply to."""

    def __init__(self, context: Context, segment_of_claim: Mapping[str, str]) -> None:
        self.context = replace(context, settings=context.settings.with_defaults(_BOOK_LEVEL_SETTINGS))
        # Each entry is a row's position, its table and the row. The key None holds rows for all segments.
        self._rows: dict[str | None, list[tuple[int, str, Row]]] = defaultdict(list)
        for position, (table, row) in enumerate(context.assumptions.rows()):
            if table in _BOOK_LEVEL_TABLES or is_whole_book_margin(row):
                continue
            segment = row["segment"]
            if not segment and row["claim_id"]:
                segment = segment_of_claim.get(row["claim_id"], "")  # an unknown claim reaches no segment
            self._rows[segment].append((position, table, row))

    def context_for(self, segments: Sequence[str]) -> Context:
        """Return the context with only the rows, prices and published ultimates that these segments need."""
        entries = []
        for segment in (None, *segments):
            entries += self._rows[segment]
        tables: dict[str, list[Row]] = defaultdict(list)
        for _, table, row in sorted(entries):
            tables[table].append(row)
        assumptions = Assumptions(**tables)

        price_factors = self.context.prices.factors
        prices = Prices({name: price_factors[name] for name in segments if name in price_factors})

        published = self.context.published
        if published and any(row["hold"] for row in assumptions.selected_ultimates):
            ultimates = {name: published.ultimates.get(name, {}) for name in segments}
            published = published._replace(ultimates=ultimates)
        else:
            published = None
        return replace(self.context, assumptions=assumptions, prices=prices, published=published)


@dataclass(frozen=True)
class Segment:
    name: str
    axes: str  # equal for segments whose arrays have the same shape
    size: int  # in cells of the state triangles
    edge_age: int  # the oldest age in months on the basis that has the shorter triangle
    context: Context
    earlier_context: Context | None  # the last valuation's judgement, if that was different

    @property
    def batch_key(self) -> str:
        """Segments share a batch only if this is equal, so that none is slowed or changed by a neighbour."""
        assumptions = self.context.assumptions
        beyond_edge = set()  # the overrides that lengthen a method's arrays
        for row in assumptions.factor_overrides:
            is_tail = row["delay"] == TAIL and row["factor"] != 1
            to_age = row["to_age"] or 0
            if is_tail or to_age > self.edge_age:
                beyond_edge.add((row["basis"] or "", row["method"], to_age))
        key = [self.axes, self.context.has_overrides, bool(self.earlier_context), sorted(beyond_edge)]
        if any(row["segment"] for row in assumptions.reference_patterns):
            key.append(self.name)  # a segment that has reference patterns to itself is valued alone
        return repr(key)


class _Extent(NamedTuple):
    """The months that a segment's triangles span."""

    first_origin: int
    first_report_origin: int | None
    last_origin: int
    first_period: int


def segments_in(
    models: Models, today: JudgementBySegment, earlier: JudgementBySegment | None
) -> Iterator[Segment]:
    extent_rows = models["triangle_cells"].aggregate(
        "segment, min(origin_month), min(origin_month) filter (basis = 'report'), "
        "max(origin_month), min(period)"
    )
    extents = {segment: _Extent(*months) for segment, *months in extent_rows.fetchall()}
    for calendar in models["calendars"].order("segment").to_arrow_table().to_pylist():
        name = calendar["segment"]
        extent = extents[name]
        months = calendar["valuation_month"] - extent.first_origin + 1
        size = (
            _TRIANGLE_CELL_COST * months**2 // (calendar["triangle_grain"] * calendar["development_months"])
        )
        if calendar["has_claims"]:
            size += (months // calendar["grain"]) ** 2
        edge_age = calendar["valuation_month"] - (extent.first_report_origin or extent.first_origin) + 1

        shared_calendar = calendar | {"segment": None, "first_month": None}
        if calendar["uneven"]:
            shared_calendar["segment"] = name  # no other segment is known to have the same diagonals
        axes = repr([shared_calendar, extent])

        context = today.context_for([name])
        earlier_context = earlier.context_for([name]) if earlier else None
        if earlier_context and judgement_in(earlier_context) == judgement_in(context):
            earlier_context = None
        yield Segment(name, axes, size, edge_age, context, earlier_context)


def in_batches(segments: Sequence[Segment], capacity: Capacity) -> Iterator[Sequence[Segment]]:
    """Split the segments evenly among the workers. Beyond rounding, figures do not depend on the batch."""
    by_key = defaultdict(list)
    for segment in segments:
        by_key[segment.batch_key].append(segment)
    workers = max(capacity.workers, 2)
    for alike in by_key.values():
        size = sum(segment.size for segment in alike)
        batches_per_worker = math.ceil(size / capacity.cells / workers)
        most_worthwhile = max(size // _LEAST_BATCH, 1)
        count = min(workers * batches_per_worker, most_worthwhile, len(alike))
        for number in range(count):
            yield alike[number * len(alike) // count : (number + 1) * len(alike) // count]
