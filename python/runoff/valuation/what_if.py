"""One segment, valued again and again under other judgement, for today's date alone."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runoff.assumptions import Assumptions, Row, tables_where
from runoff.errors import listing
from runoff.periods import last_day
from runoff.tables import by_segment, part_of
from runoff.valuation.batches import JudgementBySegment
from runoff.valuation.book import Book, Context, Output, Rows, Tables, cells_of, gathered
from runoff.valuation.columns import COLUMNS, TODAYS_PARTS
from runoff.valuation.estimates import Estimates, add_errors, estimate, fit_states
from runoff.valuation.exhibits import development, money_moved, transitional_ratios
from runoff.valuation.one_batch import todays_tables, value_batch
from runoff.valuation.ranges import RANGE_FINDINGS, calibrated_rows
from runoff.valuation.review import sensitivity_rows
from runoff.valuation.selection import Blend, DefaultWeights, select
from runoff.valuation.transitional import Experience, Transitional
from runoff.valuation.whole_book import Valuation

BUILT_PARTS = ("segment", "default_weights", "widening", "findings")  # all that a what-if needs of a build
_MOVE_WEIGHTS = tables_where(lambda table: not (table.role.is_override or table.role.is_selection))


@dataclass
class Outcome:
    context: Context
    built: pa.Table  # for the default weights and the widening, which no override moves
    bases: dict[str, tuple[Estimates, Blend]]
    outputs: list[Output]

    def row(self, parts: Collection[str]) -> pa.Table:
        """Those parts of the model `valuation`. The findings about ranges are as they were built."""
        if from_build := set(parts) - {*TODAYS_PARTS, "findings"}:
            raise ValueError(
                f"A live mart cannot read {listing(sorted(from_build))}, which only a build gives."
            )
        outputs = [*self.outputs, *(self._ranges if "ranges" in parts else [])]
        for now, blend in self.bases.values():
            if now.is_booked and "sensitivities" in parts:
                outputs += sensitivity_rows(now, blend)
        tables = _only(parts, outputs)
        standing = part_of(self.built, "findings").filter(pc.field("code").isin(RANGE_FINDINGS))
        tables["findings"] = pa.concat_tables(
            [tables["findings"], standing.select(tables["findings"].column_names)]
        )
        wanted = {name: tables[name] for name in parts}
        return by_segment(wanted, self.built["segment"].to_pylist())

    @cached_property
    def _ranges(self) -> list[Output]:
        """Of the selected reserve, which its risk margin needs."""
        add_errors([now for now, _ in self.bases.values()])
        widening = {own["basis"]: own["factor"] for own in part_of(self.built, "widening").to_pylist()}
        return [
            output
            for basis, (now, blend) in self.bases.items()
            for output in calibrated_rows(
                now, self.context, blend.weights, np.array([widening[basis]], float)
            )
            if isinstance(output, Rows) and output.table == "ranges"
        ]


class WhatIf:
    """`book` has the judgement that was built, and `built` is this segment's row of that build."""

    def __init__(self, book: Valuation, built: pa.Table) -> None:
        self.book, self.segment = book, built["segment"][0].as_py()
        self.cells = cells_of(book.models, [self.segment])
        self._built = {_weights_depend_on(book.today.of([self.segment])): built}
        self._fit: Transitional | None = None
        self._last: tuple[str, Outcome] | None = None
        self._stakes: tuple[Experience, dict[str, float]] | None = None

    def outcome(self, assumptions: Assumptions, unproven: Collection[Row] = ()) -> Outcome:
        """Each `unproven` row must match something."""
        whole = replace(self.book.context, assumptions=assumptions.in_force(last_day(self.book.month)))
        context = JudgementBySegment(whole, self.book.segment_of_claim).of([self.segment])
        key = repr([(row.name, row["reason"]) for _, row in context.assumptions.rows()])
        if not self._last or self._last[0] != key:
            outcome = self._valued(context)
            applied = _only((), outcome.outputs)["applied"]
            self.book.check(applied, [own for own in assumptions.rows() if own[1] in unproven])
            self._last = key, outcome
        return self._last[1]

    def _valued(self, context: Context) -> Outcome:
        # The earlier dates are fitted again only if the default weights may have moved.
        key = _weights_depend_on(context)
        if key not in self._built:
            self._built[key] = value_batch(self.cells, context, None).select(BUILT_PARTS)
        built, book = self._built[key], Book.from_cells(self.cells, context)
        outputs, bases, self._fit = [*book.judgement], {}, fit_states(book, context, like=self._fit)
        for basis, now in estimate(book, context, self._fit).items():
            default = DefaultWeights.from_rows(part_of(built, "default_weights"), now.triangles)
            bases[basis] = now, select(now, default.weights, context)
            outputs += todays_tables(now, book, context, bases[basis][1], default)
        return Outcome(context, built, bases, outputs)

    def development(self, assumptions: Assumptions) -> list[dict[str, Any]]:
        outcome = self.outcome(assumptions)
        return [own for now, _ in outcome.bases.values() for own in development(now, self.book.last)]

    def ratios(self, assumptions: Assumptions) -> list[dict[str, Any]]:
        now = next(now for now, _ in self.outcome(assumptions).bases.values() if now.is_booked)
        if not now.states or not now.states.method.runs.any():
            return []
        # Worked out once, so that the order holds still while ratios are typed.
        if not self._stakes or self._stakes[0] is not now.states.method.experience:
            self._stakes = now.states.method.experience, money_moved(now.states, now.triangles)
        return transitional_ratios(now.states.method, self._stakes[1])


def _only(parts: Collection[str], outputs: list[Output]) -> Tables:
    wanted = (own for own in outputs if not isinstance(own, Rows) or own.table in parts)
    return gathered(wanted, {name: columns for name, columns in COLUMNS.items() if name in parts})


def _weights_depend_on(context: Context) -> str:
    """The rows that can move default weights, as premiums do by bringing methods into the blend."""
    return repr([sorted(row.entry for row in getattr(context.assumptions, table)) for table in _MOVE_WEIGHTS])
