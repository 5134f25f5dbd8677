"""Valuing every segment of a book, and what can be said only of them all."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from runoff.assumptions import Assumptions, Row
from runoff.findings import Finding
from runoff.settings import Settings
from runoff.tables import by_segment, part_of
from runoff.valuation.batches import Judgement, Segment, in_batches, segments_in
from runoff.valuation.book import Cells, Context, Models, Prices, Tables, cells_of, check_applied, gathered
from runoff.valuation.columns import COLUMNS
from runoff.valuation.one_batch import WhatIf, value_batch
from runoff.valuation.ranges import RANGE_FINDINGS
from runoff.valuation.reuse import Results, keys_of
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
        self.today = Judgement(self.context, self.segment_of_claim)

    def afresh(self) -> Tables:
        batches = list(self._valued(list(segments_in(self.models, self.today, None)), None))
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

    def reusing(self, folder: Path, code: str, last: StoredRun | None) -> pa.RecordBatchReader:
        """The model `valuation`. Results in `folder` are reused if they are from this `code`."""
        earlier = Judgement(as_judged(self.context, last), self.segment_of_claim) if last else None
        doubts = list(counted_as_data(self.segment_of_claim, self.context, last)) if last else []
        try:
            results = self._results(folder, code, earlier)
        except NoLongerApplies as refusal:
            message = (
                f"The change in reserve is not split, as the last judgement no longer applies: {refusal}"
            )
            results, doubts = (
                self._results(folder, code, None),
                [Finding("warning", "change_not_split", message)],
            )
        shared = self._about_them_all(results.applied, doubts)
        results.forget_the_rest()
        batches = (batch for rows in chain(results.tables(), [shared]) for batch in rows.to_batches())
        return pa.RecordBatchReader.from_batches(shared.schema, batches)

    def _results(self, folder: Path, code: str, earlier: Judgement | None) -> Results:
        segments = list(segments_in(self.models, self.today, earlier))
        results = Results(folder, keys_of(segments, self.models, code))
        known = results.segments
        for rows in self._valued([segment for segment in segments if segment.name not in known], earlier):
            results.add(rows)
        if results.applied:
            check_applied(
                pa.concat_tables(results.applied).filter(pc.field("is_earlier")), [], NoLongerApplies
            )
        return results

    def _valued(self, segments: Sequence[Segment], earlier: Judgement | None) -> Iterator[pa.Table]:
        def job(batch: Sequence[Segment]) -> tuple[Cells, Context, Context | None]:
            names = [segment.name for segment in batch]
            then = earlier.of(names) if earlier and batch[0].earlier else None
            return cells_of(self.models, names), self.today.of(names), then

        room = capacity(self.settings)
        batches = list(in_batches(segments, room))
        return side_by_side(value_batch, map(job, batches), max(min(room.workers, len(batches)), 1))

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
