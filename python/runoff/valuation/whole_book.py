"""Valuing every segment of a book, and what can be said only of them all."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from runoff.assumptions import Assumptions, Row
from runoff.findings import Finding
from runoff.project import output_folder
from runoff.settings import Settings
from runoff.tables import by_segment, part_of
from runoff.valuation.batches import JudgementBySegment, Segment, in_batches, segments_in
from runoff.valuation.book import Cells, Context, Models, Prices, Tables, cells_of, check_applied, gathered
from runoff.valuation.columns import COLUMNS
from runoff.valuation.one_batch import WhatIf, value_batch
from runoff.valuation.ranges import RANGE_FINDINGS
from runoff.valuation.reuse import Results
from runoff.valuation.review import NoLongerApplies, StoredRun, as_judged, counted_as_data, unused_exposures
from runoff.workers import capacity, side_by_side

_MUST_APPLY = (
    "premiums cell_corrections exclusions factor_overrides state_overrides selection_weights".split()
)


class Valuation:
    def __init__(self, models: Models, settings: Settings, assumptions: Assumptions) -> None:
        self.models, self.settings = models, settings
        self.segments = [name for (name,) in models["calendars"].select("segment").fetchall()]
        prices = Prices.from_model(models["price_factors"])
        self.context = Context(
            settings, assumptions, prices, bool(assumptions.inflation_index), len(self.segments) == 1
        )
        listed = models["unusual_moves"].filter("claim_id is not null").select("claim_id, segment").distinct()
        self.segment_of_claim = dict(listed.fetchall())
        self.today = JudgementBySegment(self.context, self.segment_of_claim)

    def judged_by(self, assumptions: Assumptions) -> "Valuation":
        """The same book, without reading it again."""
        other = copy(self)
        has_index = bool(assumptions.inflation_index)
        other.context = replace(self.context, assumptions=assumptions, has_index=has_index)
        other.today = JudgementBySegment(other.context, self.segment_of_claim)
        return other

    def afresh(self) -> Tables:
        with self._valued(list(segments_in(self.models, self.today, None)), None) as valued:
            batches = list(valued)
        rows = pa.concat_tables(
            [*batches, self._about_them_all([part_of(own, "applied") for own in batches])]
        )
        return {name: part_of(rows, name) for name in rows.column_names[1:]}

    def what_if(self, trial: WhatIf, unproven: Collection[Row]) -> pa.Table:
        """Today's tables for one segment, with the findings about its ranges as they were built."""
        (segment,) = trial.built["segment"].to_pylist()
        tables = trial.today(self.today.of([segment]))
        self._check(tables["applied"], [own for own in self.context.assumptions.rows() if own[1] in unproven])
        standing = part_of(trial.built, "findings").filter(pc.field("code").isin(RANGE_FINDINGS))
        standing = standing.select(tables["findings"].column_names)
        return by_segment(tables | {"findings": pa.concat_tables([tables["findings"], standing])}, [segment])

    def reusing(self, code: str, last: StoredRun | None) -> Iterator[pa.Table]:
        """The model `valuation`, a batch at a time. Only results from this same `code` are reused."""
        earlier = JudgementBySegment(as_judged(self.context, last), self.segment_of_claim) if last else None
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
            self._check(
                pa.concat_tables(applied).filter(~pc.field("is_earlier")), self.context.assumptions.rows()
            )
            doubts = [*doubts, *unused_exposures(self.models, self.context)]
        return by_segment(gathered(doubts, COLUMNS), [None])

    def _check(self, applied: pa.Table, rows: Iterable[tuple[str, Row]]) -> None:
        """Refuses any of these rows that matched nothing."""
        known = {None, *self.segments}
        check_applied(
            applied,
            [
                (table, row)
                for table, row in rows
                if table in _MUST_APPLY or (table == "reference_patterns" and row["segment"] not in known)
            ],
        )
