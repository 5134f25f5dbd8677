"""The actuary's judgement as tables: what each one holds."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

FORMAT_VERSION = 1  # of these tables; a file may state its own in a format_version column
ORIGINS = ("origin", "first_origin", "last_origin")
DATES = ("date", "valuation_date", *ORIGINS)
UNMODELLED_TERMS = ("reinstatements", "aggregate_limit", "aggregate_deductible", "indexation")
TAIL = -1  # the delay written as "tail"


@dataclass(frozen=True, eq=False)
class Row:
    place: str  # file and line, for messages and for the source of a factor
    values: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def __repr__(self) -> str:
        return repr(self.values)

    @property
    def given(self) -> dict[str, Any]:
        """Its values, less blanks and the reason."""
        return {name: value for name, value in self.values.items() if value is not None and name != "reason"}

    @property
    def entry(self) -> str:
        return json.dumps(self.given, default=str)

    @cached_property
    def name(self) -> str:
        """Tells it from every other row, in any process."""
        return f"{self.place} {self.entry}"

    @classmethod
    def from_entry(cls, place: str, entry: str, reason: str | None) -> "Row":
        values = json.loads(entry)
        dates = {name: dt.date.fromisoformat(values[name]) for name in DATES if name in values}
        return cls(place, values | dates | ({"reason": reason} if reason else {}))

    def covers(self, **keys: object) -> bool:
        """A blank key covers everything."""
        return all(self[column] in (None, value) for column, value in keys.items())

    def narrowness(self, *columns: str) -> tuple[bool, ...]:
        return tuple(self[column] is not None for column in columns)


def _table(required: str, optional: str) -> Any:
    return field(default_factory=list, metadata={"required": required.split(), "optional": optional.split()})


@dataclass(frozen=True)
class Assumptions:
    inflation_index: list[Row] = _table("date index", "segment reason")
    yield_curve: list[Row] = _table("years rate", "reason")
    premiums: list[Row] = _table("origin premium", "segment expected_loss_ratio reason")
    exposures: list[Row] = _table("origin exposure", "segment expected_loss_cost reason")
    reference_patterns: list[Row] = _table("kind name delay paid ultimate", "segment measure reason")
    method_variants: list[Row] = _table("method reason", "measure average last_n tail terms")
    exclusions: list[Row] = _table("reason", "segment basis method origin delay valuation_date claim_id")
    factor_overrides: list[Row] = _table("method delay factor reason", "segment basis")
    cell_corrections: list[Row] = _table("origin delay measure amount reason", "segment basis")
    state_overrides: list[Row] = _table("ratio value reason", "segment delay to_delay")
    selection_weights: list[Row] = _table("method weight reason", "segment basis origin")
    exchange_rates: list[Row] = _table("currency date rate", "reason")
    treaties: list[Row] = _table(
        "kind",
        "segment share retention limit first_origin last_origin order reason " + " ".join(UNMODELLED_TERMS),
    )
    correlations: list[Row] = _table("segment_a segment_b correlation", "reason")

    def rows(self) -> Iterator[tuple[str, Row]]:
        return ((name, row) for name in TABLES for row in getattr(self, name))

    @property
    def named_claims(self) -> list[str]:
        return sorted({row["claim_id"] for row in self.exclusions} - {None})

    @property
    def listed_above(self) -> float | None:
        """Claims above this are kept singly. It is half the lowest retention, as an open claim may grow."""
        retentions = [row["retention"] or 0 for row in self.treaties if row["kind"] == "excess_of_loss"]
        return min(retentions) / 2 if retentions else None


TABLES = {f.name: f.metadata for f in fields(Assumptions)}
