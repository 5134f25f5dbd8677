"""The actuary's judgement as tables: what each one holds."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

FORMAT_VERSION = 1  # of these tables; a file may state its own in a format_version column
ORIGINS = ("origin", "first_origin", "last_origin")
DATES = ("date", "valuation_date", "from_date", "to_date", "decided_at", "until", *ORIGINS)
UNMODELLED_TERMS = ("reinstatements", "aggregate_limit", "aggregate_deductible", "indexation")
TAIL = -1  # the delay written as "tail"
RULES = ("highest", "lowest", "above", "below", "last_n")  # by which link ratios may be excluded
CURVE_TERMS = ("fit_from_age", "fit_to_age", "attach_age")
CHOICES = ("ultimate", "ibnr", "loss_ratio", "hold")
# What the actuary may rule on in event_decisions, and how.
EVENT_KINDS = tuple(
    "backlog lost_business surge migration purge late_batch reopened_batch estimate_shift "
    "lifetime_claims".split()
)
DECISIONS = ("confirm", "deny", "declare")


@dataclass(frozen=True, eq=False)
class Row:
    location: str  # file and line, for messages and for the source of a factor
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
        return f"{self.location} {self.entry}"

    @classmethod
    def from_entry(cls, location: str, entry: str, reason: str | None) -> "Row":
        values = json.loads(entry)
        dates = {name: dt.date.fromisoformat(values[name]) for name in DATES if name in values}
        return cls(location, values | dates | ({"reason": reason} if reason else {}))

    def covers(self, **keys: object) -> bool:
        """A blank key covers everything."""
        return all(self[column] in (None, value) for column, value in keys.items())

    def is_in_force(self, valuation: dt.date) -> bool:
        return (self["decided_at"] or valuation) <= valuation <= (self["until"] or valuation)

    def narrowness(self, *columns: str) -> tuple[bool, ...]:
        return tuple(self[column] is not None for column in columns)


def _table(required: str, optional: str, is_dated: bool = True) -> Any:
    """`a|b` requires either. A table of facts that have dates of their own is not `is_dated`."""
    needed = [names.split("|") for names in required.split()]
    columns = [*required.replace("|", " ").split(), *optional.split(), *["decided_at", "until"] * is_dated]
    return field(default_factory=list, metadata={"required": needed, "columns": columns})


@dataclass(frozen=True)
class Assumptions:
    inflation_index: list[Row] = _table("date index", "segment reason", is_dated=False)
    yield_curve: list[Row] = _table("years rate", "reason")
    premiums: list[Row] = _table("origin premium|expected_loss_ratio", "segment reason")
    exposures: list[Row] = _table("origin exposure", "segment expected_loss_cost reason")
    rate_changes: list[Row] = _table("date change", "segment reason", is_dated=False)
    reference_patterns: list[Row] = _table("kind name delay paid ultimate", "segment measure reason")
    method_variants: list[Row] = _table("method reason", "measure average last_n tail terms")
    exclusions: list[Row] = _table(
        "reason",
        "segment basis method origin delay from_age to_age valuation_date claim_id " + " ".join(RULES),
    )
    factor_overrides: list[Row] = _table(
        "method delay|from_age factor|curve reason", "segment basis origin to_age " + " ".join(CURVE_TERMS)
    )
    cell_corrections: list[Row] = _table("origin delay measure amount reason", "segment basis")
    state_overrides: list[Row] = _table("ratio value reason", "segment delay to_delay")
    event_decisions: list[Row] = _table(
        "kind decision reason", "segment from_date to_date claims term escalation"
    )
    selection_weights: list[Row] = _table("method weight reason", "segment basis origin")
    selected_ultimates: list[Row] = _table(f"origin {'|'.join(CHOICES)} reason", "segment")
    adjustments: list[Row] = _table("kind amount reason", "segment origin name")
    exchange_rates: list[Row] = _table("currency date rate", "reason", is_dated=False)
    treaties: list[Row] = _table(
        "kind",
        "segment share retention limit first_origin last_origin order reason " + " ".join(UNMODELLED_TERMS),
    )
    past_valuations: list[Row] = _table(
        "origin valuation_date ultimate",
        "segment paid case_reserve net_ultimate net_paid net_case_reserve reason",
        is_dated=False,
    )
    correlations: list[Row] = _table("segment_a segment_b correlation", "reason")

    def rows(self) -> Iterator[tuple[str, Row]]:
        return ((name, row) for name in TABLES for row in getattr(self, name))

    def in_force(self, valuation: dt.date) -> "Assumptions":
        """Less the rows that have expired, and those that were made for a later valuation."""
        return Assumptions(
            **{name: [row for row in getattr(self, name) if row.is_in_force(valuation)] for name in TABLES}
        )

    @property
    def named_claims(self) -> list[str]:
        return sorted({row["claim_id"] for row in self.exclusions} - {None})

    @property
    def listed_above(self) -> float | None:
        """Claims above this are kept singly. It is half the lowest retention, as an open claim may grow."""
        retentions = [row["retention"] or 0 for row in self.treaties if row["kind"] == "excess_of_loss"]
        return min(retentions) / 2 if retentions else None


TABLES = {f.name: f.metadata for f in fields(Assumptions)}
