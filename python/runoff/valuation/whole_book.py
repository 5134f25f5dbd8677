"""Valuing every segment of a book, and what can be said only of them all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager

import pyarrow as pa
import pyarrow.compute as pc

from runoff.assumptions import TABLES, Assumptions, Row
from runoff.errors import InputError, did_you_mean
from runoff.findings import Finding
from runoff.periods import last_day, this_month
from runoff.project import output_folder
from runoff.settings import Settings
from runoff.tables import by_segment, part_of
from runoff.valuation.batches import JudgementBySegment, Segment, in_batches, is_margin_on_all, segments_in
from runoff.valuation.book import (
    Cells,
    Context,
    Models,
    Prices,
    Tables,
    broadest_first,
    cells_of,
    check_applied,
    gathered,
)
from runoff.valuation.columns import COLUMNS
from runoff.valuation.one_batch import value_batch
from runoff.valuation.reuse import Results
from runoff.valuation.review import NoLongerApplies, StoredRun, as_judged, counted_as_data, unused_exposures
from runoff.valuation.selection import NOTHING_BOOKED, opening_month
from runoff.workers import capacity, side_by_side


class Valuation:
    def __init__(
        self, models: Models, settings: Settings, assumptions: Assumptions, last: StoredRun | None
    ) -> None:
        self.models, self.settings, self.last = models, settings, last
        months = dict(models["calendars"].select("segment, valuation_month").fetchall())
        self.segments, self.month = list(months), max(months.values(), default=this_month())
        self.context = Context(
            settings,
            assumptions.in_force(last_day(self.month)),
            Prices.from_model(models["price_factors"]),
            bool(assumptions.inflation_index),
            len(self.segments) == 1,
            last.published if last else None,
        )
        listed = models["unusual_moves"].filter("claim_id is not null").select("claim_id, segment").distinct()
        self.segment_of_claim = dict(listed.fetchall())
        self.today = JudgementBySegment(self.context, self.segment_of_claim)

    def afresh(self) -> Tables:
        with self._valued(list(segments_in(self.models, self.today, None)), None) as valued:
            batches = list(valued)
        rows = pa.concat_tables(
            [*batches, self._about_them_all([part_of(own, "applied") for own in batches])]
        )
        return {name: part_of(rows, name) for name in rows.column_names[1:]}

    def reusing(self, code: str) -> Iterator[pa.Table]:
        """The model `valuation`, a batch at a time. Only results from this same `code` are reused."""
        last, opening = self.last, opening_month(self.month, self.settings)
        then = as_judged(self.context, last) if last else self.context.as_at(opening)
        earlier = JudgementBySegment(then, self.segment_of_claim)
        doubts = list(counted_as_data(self.segment_of_claim, self.context, last)) if last else []
        with output_folder(self.settings) as private:
            results = Results(private / "segments", code)
            try:
                yield from self._results(results, earlier)
            except NoLongerApplies as why:
                message = (
                    f"The change in reserve is not split, as the last judgement no longer applies: {why}"
                )
                doubts = [Finding("warning", "change_not_split", message)]
                yield from self._results(results, None)
            yield self._about_them_all(results.applied, doubts)
            results.forget_the_rest()

    def _results(self, results: Results, earlier: JudgementBySegment | None) -> Iterator[pa.Table]:
        segments = list(segments_in(self.models, self.today, earlier))
        missing = results.look_for(segments, self.models)
        # The others wait until the last judgement is known to apply.
        unchanged = {segment.name for segment in segments if not segment.earlier}
        with self._valued(missing, earlier) as batches:
            yield from results.take(unchanged)
            for rows in batches:
                results.add(rows)
                yield from results.take(unchanged)
        if results.applied:
            check_applied(
                pa.concat_tables(results.applied).filter(pc.field("is_earlier")), [], NoLongerApplies
            )
        yield from results.take(set(self.segments))

    def _valued(
        self, segments: Sequence[Segment], earlier: JudgementBySegment | None
    ) -> AbstractContextManager[Iterator[pa.Table]]:
        def job(batch: Sequence[Segment]) -> tuple[Cells, Context, Context | None]:
            names = [segment.name for segment in batch]
            then = earlier.of(names) if earlier and batch[0].earlier else None
            return cells_of(self.models, names), self.today.of(names), then

        room = capacity(self.settings)
        batches = list(in_batches(segments, room))
        return side_by_side(value_batch, map(job, batches), min(room.workers, len(batches)))

    def _about_them_all(self, applied: list[pa.Table], doubts: Iterable[Finding] = ()) -> pa.Table:
        """A row with no segment, for findings about the whole book."""
        if self.segments:
            self.check(
                pa.concat_tables(applied).filter(~pc.field("is_earlier")), self.context.assumptions.rows()
            )
            self._check_past_valuations()
            for name in (name for name in self.settings.workings if name not in self.segments):
                nearest = did_you_mean(name, self.segments)
                raise InputError(f"Setting 'workings' names '{name}', which is not a segment.{nearest}")
            doubts = [*doubts, *unused_exposures(self.models, self.context)]
        return by_segment(gathered(doubts, COLUMNS), [None])

    def _check_past_valuations(self) -> None:
        rows = self.context.assumptions.past_valuations
        for row in broadest_first(rows, (), ("segment", "origin", "valuation_date")):
            self.context.needs_segment(row, "ultimate")
            if row["valuation_date"].month % 12 != self.settings.fiscal_year_start - 1:
                raise InputError(
                    f"{row.location}: {row['valuation_date']} is not the end of a financial year."
                )

    def check(self, applied: pa.Table, rows: Iterable[tuple[str, Row]]) -> None:
        """Refuses any of these rows that matched nothing."""
        known, rows = {None, *self.segments}, list(rows)
        for row in (row for _, row in rows if is_margin_on_all(row)):
            if not self.models["triangle_cells"].count("paid").fetchall()[0][0]:
                raise InputError(f"{row.location}: {NOTHING_BOOKED}.")
        expected = [
            (table, row)
            for table, row in rows
            if (TABLES[table].must_match and not is_margin_on_all(row))
            or (table == "reference_patterns" and row["segment"] not in known)
        ]
        check_applied(applied, expected, segments=self.segments)
