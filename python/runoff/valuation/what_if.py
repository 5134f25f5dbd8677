"""One segment, valued repeatedly under changed judgement, for today's date alone."""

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
from runoff.valuation.book import Book, Context, Output, Rows, Tables, cells_of, gather_outputs
from runoff.valuation.columns import COLUMNS, TODAYS_PARTS
from runoff.valuation.estimates import Estimates, add_errors, estimate, fit_states
from runoff.valuation.exhibits import development, ratio_sensitivities, transitional_ratios
from runoff.valuation.one_batch import todays_tables, value_batch
from runoff.valuation.ranges import RANGE_FINDINGS, calibrated_rows
from runoff.valuation.review import sensitivity_rows
from runoff.valuation.selection import Blend, DefaultWeights, select
from runoff.valuation.transitional import Experience, Transitional
from runoff.valuation.whole_book import Valuation

BUILT_PARTS = ("segment", "default_weights", "widening", "findings")  # all that a what-if needs of a build
_TABLES_THAT_MOVE_WEIGHTS = tables_where(
    lambda table: not (table.role.is_override or table.role.is_selection)
)


@dataclass
class Outcome:
    context: Context
    built: pa.Table  # for the default weights and the widening, which no override moves
    bases: dict[str, tuple[Estimates, Blend]]
    outputs: list[Output]

    def row(self, parts: Collection[str]) -> pa.Table:
        """Return these parts of the model `valuation`. The findings about ranges are the build's."""
        build_only = set(parts) - {*TODAYS_PARTS, "findings"}
        if build_only:
            raise ValueError(
                f"A live mart cannot read {listing(sorted(build_only))}, which only a build gives."
            )
        outputs = list(self.outputs)
        if "ranges" in parts:
            outputs += self._ranges
        if "sensitivities" in parts:
            for estimates, blend in self.bases.values():
                if estimates.is_booked:
                    outputs += sensitivity_rows(estimates, blend)

        tables = _gather_parts(parts, outputs)
        findings = tables["findings"]
        range_findings = part_of(self.built, "findings").filter(pc.field("code").isin(RANGE_FINDINGS))
        tables["findings"] = pa.concat_tables([findings, range_findings.select(findings.column_names)])
        return by_segment({name: tables[name] for name in parts}, self.built["segment"].to_pylist())

    @cached_property
    def _ranges(self) -> list[Output]:
        """The ranges of the selected reserve, which its risk margin needs."""
        add_errors([estimates for estimates, _ in self.bases.values()])
        factors = {row["basis"]: row["factor"] for row in part_of(self.built, "widening").to_pylist()}
        ranges: list[Output] = []
        for basis, (estimates, blend) in self.bases.items():
            widening = np.array([factors[basis]], float)
            for output in calibrated_rows(estimates, self.context, blend.weights, widening):
                if isinstance(output, Rows) and output.table == "ranges":
                    ranges.append(output)
        return ranges


class WhatIf:
    """`valuation` has the judgement that was built, and `built` is this segment's row of that build."""

    def __init__(self, valuation: Valuation, built: pa.Table) -> None:
        self.valuation = valuation
        self.segment = built["segment"][0].as_py()
        self.cells = cells_of(valuation.models, [self.segment])
        built_context = valuation.judgement.context_for([self.segment])
        self._builds = {_default_weights_key(built_context): built}
        # Each of these caches the latest result. A pair starts with what the result was computed from.
        self._transitional: Transitional | None = None
        self._outcome: tuple[str, Outcome] | None = None
        self._money_moved: tuple[Experience, dict[str, float]] | None = None

    def outcome(self, assumptions: Assumptions, unsaved: Collection[Row] = ()) -> Outcome:
        """Value the segment under these assumptions. Each `unsaved` row must match something."""
        valuation = self.valuation
        book_context = replace(valuation.context, assumptions=assumptions.in_force(last_day(valuation.month)))
        context = JudgementBySegment(book_context, valuation.segment_of_claim).context_for([self.segment])
        key = repr([(row.name, row["reason"]) for _, row in context.assumptions.rows()])
        if not self._outcome or self._outcome[0] != key:
            outcome = self._value(context)
            applied = _gather_parts((), outcome.outputs)["applied"]
            must_match = [(table, row) for table, row in assumptions.rows() if row in unsaved]
            valuation.check_rows(applied, must_match)
            self._outcome = (key, outcome)
        return self._outcome[1]

    def _value(self, context: Context) -> Outcome:
        # The earlier dates are fitted again only if the default weights may have moved.
        key = _default_weights_key(context)
        if key not in self._builds:
            self._builds[key] = value_batch(self.cells, context, None).select(BUILT_PARTS)
        built = self._builds[key]

        book = Book.from_cells(self.cells, context)
        self._transitional = fit_states(book, context, reuse=self._transitional)
        outputs = list(book.outputs)
        bases = {}
        for basis, estimates in estimate(book, context, self._transitional).items():
            default_weights = DefaultWeights.from_rows(part_of(built, "default_weights"), estimates.triangles)
            blend = select(estimates, default_weights.weights, context)
            bases[basis] = (estimates, blend)
            outputs += todays_tables(estimates, book, context, blend, default_weights)
        return Outcome(context, built, bases, outputs)

    def development(self, assumptions: Assumptions) -> list[dict[str, Any]]:
        exhibits: list[dict[str, Any]] = []
        for estimates, _ in self.outcome(assumptions).bases.values():
            exhibits += development(estimates, self.valuation.last_run)
        return exhibits

    def ratios(self, assumptions: Assumptions) -> list[dict[str, Any]]:
        bases = self.outcome(assumptions).bases
        booked = next(estimates for estimates, _ in bases.values() if estimates.is_booked)
        states = booked.states
        if not states or not states.method.runs.any():
            return []
        # The money that each ratio moves is worked out once, so that the order holds while ratios are typed.
        experience = states.method.experience
        if not self._money_moved or self._money_moved[0] is not experience:
            self._money_moved = (experience, ratio_sensitivities(states, booked.triangles))
        return transitional_ratios(states.method, self._money_moved[1])


def _gather_parts(parts: Collection[str], outputs: list[Output]) -> Tables:
    """Gather only these parts, with the findings and the judgement that was applied."""
    wanted = (output for output in outputs if not isinstance(output, Rows) or output.table in parts)
    return gather_outputs(wanted, {name: columns for name, columns in COLUMNS.items() if name in parts})


def _default_weights_key(context: Context) -> str:
    """Return a key of the rows that can move default weights, as premiums do by letting more methods run."""
    entries = []
    for table in _TABLES_THAT_MOVE_WEIGHTS:
        entries.append(sorted(row.entry for row in getattr(context.assumptions, table)))
    return repr(entries)
