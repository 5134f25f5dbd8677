"""A table of claim rows under its own names, and typing it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from runoff.errors import InputError
from runoff.inputs.claims import catastrophes, report_by
from runoff.inputs.claims.claim_rows import KEYS, ClaimRows
from runoff.inputs.mapping import Columns, Formula, Names, describe, labels
from runoff.inputs.sources import GivenTypes, Source, text_of
from runoff.sql_text import literal

_DATES = ("report_date", "valuation_date", "transaction_date", "accident_date", "close_date")
_JOINER = f" || {literal(labels.SEGMENT_JOINER)} || "


@dataclass(frozen=True)
class ClaimTable:
    name: str
    header: Sequence[str]
    relation: str
    shape: str
    columns: Columns
    ask: Callable[[str], pd.DataFrame] | None = None  # runs a query on it, if it can be reached
    source: Source | None = None  # if it is here, so that its values can be inspected
    of_words: Sequence[str] = ()  # if it is elsewhere, the columns that are known not to hold numbers

    @classmethod
    def of_source(cls, source: Source, header: Sequence[str], shape: str, columns: Columns) -> "ClaimTable":
        return cls(
            source.name, header, source.relation, shape, columns, lambda sql: source.con.sql(sql).df(), source
        )


def money_columns(table: ClaimTable, types: GivenTypes) -> Names:
    """A name that is only partly understood needs the rows to prove it."""
    keys = {column for own in table.columns.values() for column in own}
    names = {}
    for column in table.header:
        name = describe(column)
        if not name or column in keys or (column in table.of_words and not name.is_sure):
            continue
        may_count = not name.unknown or (name.measure and table.source)
        if may_count and types.holds_numbers(column, name.is_sure):
            names[column] = name
    return names


def typed_rows(
    table: ClaimTable,
    types: GivenTypes,
    money: list[str],
    movements: Formula,
    grouped_by: Sequence[str] = (),
    everyday: Sequence[str] | None = (),
) -> ClaimRows:
    """A blank among `movements` is no movement. The `everyday` names of events are left blank."""
    columns = table.columns
    dates = {name: types.date(name, columns[name][0]) for name in _DATES if name in columns}
    dated = dates.get("transaction_date") or dates["valuation_date"]
    claim_id = _JOINER.join(map(types.name, columns["claim_id"]))
    reported = dates.get("report_date") or f"min(cast({dated} as date)) over (partition by {claim_id})"
    is_closed = types.status(columns["status"][0]) if "status" in columns else "null"
    if table.shape == "history" and "status" not in columns:
        closing = f"cast({dates.pop('close_date', 'null')} as date)"
        is_closed = f"case when {closing} <= cast({dated} as date) then 1 else 0 end"
    blank = literal(labels.BLANK_SEGMENT)
    segments = [f"coalesce({types.segment(column)}, {blank})" for column in columns.get("segment", [])]
    keys = {
        "claim_id": claim_id,
        "segment": _JOINER.join(segments) or "'all'",
        "accident_date": dates.get("accident_date", reported),
        "report_date": reported,
        "valuation_date": dated,
        "close_date": dates.get("close_date", "null"),
        "is_closed": is_closed,
        "event_name": catastrophes.event_name(types.segment(columns["event"][0]), everyday)
        if "event" in columns
        else "null",
    }
    parts = [f"coalesce({text_of(column)}, '')" for column in columns.get("claim_part", [])]
    selected = [f"cast({keys[name]} as {kind}) as {name}" for name, kind in KEYS.items()]
    selected += [f"{_JOINER.join(parts) or literal('')} as part"]
    selected += [f"{text_of(column)} as line_type" for column in columns.get("transaction_type", [])]
    selected += [f"{types.name(own)} as previous_claim_id" for own in columns.get("previous_claim_id", [])]
    if types.settings.reporting_currency:
        selected += [f"{text_of(column)} as currency" for column in columns.get("currency", [])[:1]]
    selected += [f"{report_by.code(grouped_by, types)} as report_group"] if grouped_by else []
    selected += [f"lower({text_of(column)}) as side" for column in columns.get("debit_credit", [])]

    amounts = {column: f"amount_{number}" for number, column in enumerate(dict.fromkeys(money))}
    for column, number in types.amounts(list(amounts)).items():
        nil = f"case when {types.is_blank(column)} then 0 else {number} end"
        selected.append(f"{nil if column in movements else number} as {amounts[column]}")
    line = table.source.line if table.source and table.source.has_lines else None
    selected += ["_file", "_line"] if line else []
    sql = f"select {', '.join(selected)} from {' '.join([table.relation, *types.joins])}"
    return ClaimRows(table.name, sql, amounts, table.ask, table.source is not None, line)


def refuse_blanks(source: Source, columns: Columns, required: list[str]) -> None:
    blanks = {
        f"({text_of(column)}) is null": (name, column)
        for name in required
        for column in columns.get(name, [])
    }
    if not source.has_row(" or ".join(blanks)):
        return
    for where, (name, column) in blanks.items():
        if source.has_row(where):
            raise InputError(f"{source.location(where)}, column '{column}': blank, but {name} is required.")
