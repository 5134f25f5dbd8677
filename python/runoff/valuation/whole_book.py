"""Values every segment of a book, and makes the checks that need all the segments together."""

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
from runoff.valuation.batches import (
    JudgementBySegment,
    Segment,
    in_batches,
    is_whole_book_margin,
    segments_in,
)
from runoff.valuation.book import (
    Cells,
    Context,
    Models,
    Prices,
    Tables,
    broadest_first,
    cells_of,
    check_applied,
    gather_outputs,
)
from runoff.valuation.columns import COLUMNS
from runoff.valuation.one_batch import value_batch
from runoff.valuation.reuse import ResultCache
from runoff.valuation.review import (
    NoLongerApplies,
    StoredRun,
    counted_as_data,
    unused_exposures,
    with_judgement_of,
)
from runoff.valuation.selection import NOTHING_BOOKED, opening_month
from runoff.workers import capacity, run_in_parallel


class Valuation:
    def __init__(
        self, models: Models, settings: Settings, assumptions: Assumptions, last_run: StoredRun | None
    ) -> None:
        self.models = models
        self.settings = settings
        self.last_run = last_run
        valuation_months = dict(models["calendars"].select("segment, valuation_month").fetchall())
        self.segments = list(valuation_months)
        self.month = max(valuation_months.values(), default=this_month())
        self.context = Context(
            settings=settings,
            assumptions=assumptions.in_force(last_day(self.month)),
            prices=Prices.from_model(models["price_factors"]),
            has_index=bool(assumptions.inflation_index),
            has_one_segment=len(self.segments) == 1,
            published=last_run.published if last_run else None,
        )
        listed = models["unusual_moves"].filter("claim_id is not null").select("claim_id, segment").distinct()
        self.segment_of_claim = dict(listed.fetchall())
        self.judgement = JudgementBySegment(self.context, self.segment_of_claim)

    def value_without_cache(self) -> Tables:
        """Value every segment without the cache, and return each part of the model `valuation`."""
        segments = list(segments_in(self.models, self.judgement, None))
        with self._value_in_workers(segments, None) as results:
            batches = list(results)
        book_row = self._whole_book_row([part_of(batch, "applied") for batch in batches])
        rows = pa.concat_tables([*batches, book_row])
        return {name: part_of(rows, name) for name in rows.column_names if name != "segment"}

    def value_with_cache(self, code_digest: str) -> Iterator[pa.Table]:
        """Yield the model `valuation`, a batch at a time. Only results from the same code are reused."""
        if self.last_run:
            earlier_context = with_judgement_of(self.context, self.last_run)
            findings = list(counted_as_data(self.segment_of_claim, self.context, self.last_run))
        else:
            earlier_context = self.context.as_at(opening_month(self.month, self.settings))
            findings = []
        earlier = JudgementBySegment(earlier_context, self.segment_of_claim)
        with output_folder(self.settings) as private_folder:
            cache = ResultCache(private_folder / "segments", code_digest)
            try:
                yield from self._results(cache, earlier)
            except NoLongerApplies as error:
                message = (
                    f"The change in reserve is not split, as the last judgement no longer applies: {error}"
                )
                findings = [Finding("warning", "change_not_split", message)]
                yield from self._results(cache, None)
            yield self._whole_book_row(cache.applied, findings)
            cache.delete_unused_files()

    def _results(self, cache: ResultCache, earlier: JudgementBySegment | None) -> Iterator[pa.Table]:
        segments = list(segments_in(self.models, self.judgement, earlier))
        missing = cache.look_up(segments, self.models)
        # A segment whose judgement has changed waits until the last judgement is known to apply.
        unchanged = {segment.name for segment in segments if not segment.earlier_context}
        with self._value_in_workers(missing, earlier) as batches:
            yield from cache.take(unchanged)
            for rows in batches:
                cache.add(rows)
                yield from cache.take(unchanged)
        if cache.applied:
            applied_earlier = pa.concat_tables(cache.applied).filter(pc.field("is_earlier"))
            check_applied(applied_earlier, [], NoLongerApplies)
        yield from cache.take(set(self.segments))

    def _value_in_workers(
        self, segments: Sequence[Segment], earlier: JudgementBySegment | None
    ) -> AbstractContextManager[Iterator[pa.Table]]:
        def job(batch: Sequence[Segment]) -> tuple[Cells, Context, Context | None]:
            names = [segment.name for segment in batch]
            earlier_context = earlier.context_for(names) if earlier and batch[0].earlier_context else None
            return cells_of(self.models, names), self.judgement.context_for(names), earlier_context

        available = capacity(self.settings)
        batches = list(in_batches(segments, available))
        return run_in_parallel(value_batch, map(job, batches), min(available.workers, len(batches)))

    def _whole_book_row(self, applied: list[pa.Table], findings: Iterable[Finding] = ()) -> pa.Table:
        """Run the checks on the whole book, and return a row with no segment that holds its findings."""
        if self.segments:
            applied_today = pa.concat_tables(applied).filter(~pc.field("is_earlier"))
            self.check_rows(applied_today, self.context.assumptions.rows())
            self._check_past_valuations()
            self._check_workings()
            findings = [*findings, *unused_exposures(self.models, self.context)]
        return by_segment(gather_outputs(findings, COLUMNS), [None])

    def _check_past_valuations(self) -> None:
        rows = self.context.assumptions.past_valuations
        for row in broadest_first(rows, (), ("segment", "origin", "valuation_date")):
            self.context.require_segment(row, "ultimate")
            if row["valuation_date"].month % 12 != self.settings.fiscal_year_start - 1:
                raise InputError(
                    f"{row.location}: {row['valuation_date']} is not the end of a financial year."
                )

    def _check_workings(self) -> None:
        unknown = [name for name in self.settings.workings if name not in self.segments]
        if unknown:
            hint = did_you_mean(unknown[0], self.segments)
            raise InputError(f"Setting 'workings' names '{unknown[0]}', which is not a segment.{hint}")

    def check_rows(self, applied: pa.Table, rows: Iterable[tuple[str, Row]]) -> None:
        """Raise if any of these rows of judgement matched nothing. Each row comes with its table's name."""
        known_segments = {None, *self.segments}
        margins = []
        must_match = []
        for table, row in rows:
            names_unknown_segment = row["segment"] not in known_segments
            if is_whole_book_margin(row):
                margins.append(row)
            elif TABLES[table].must_match or (table == "reference_patterns" and names_unknown_segment):
                must_match.append((table, row))
        if margins and not self._has_paid():
            raise InputError(f"{margins[0].location}: {NOTHING_BOOKED}.")
        check_applied(applied, must_match, segments=self.segments)

    def _has_paid(self) -> bool:
        paid_cells = self.models["triangle_cells"].count("paid").fetchall()[0][0]
        return bool(paid_cells)
