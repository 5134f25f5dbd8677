"""A table of claim rows under the user's column names, and the SELECT that gives those columns types."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from runoff.errors import InputError
from runoff.inputs.claims import catastrophes, report_by
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import Columns, Formula, Names, describe, labels
from runoff.inputs.sources import DeclaredTypes, Source, text_of
from runoff.sql_text import literal, sql_file

_DATES = ("report_date", "valuation_date", "transaction_date", "accident_date", "close_date")
_JOINER = f" || {literal(labels.SEGMENT_JOINER)} || "


@dataclass(frozen=True)
class ClaimTable:
    name: str
    header: Sequence[str]
    relation: str
    shape: str
    columns: Columns
    run_query: Callable[[str], pd.DataFrame] | None = None  # None if the table cannot be reached
    source: Source | None = None  # set for a local table, whose values can be inspected
    non_numeric_columns: Sequence[str] = ()  # for a remote table, the columns known not to hold numbers

    @classmethod
    def of_source(cls, source: Source, header: Sequence[str], shape: str, columns: Columns) -> "ClaimTable":
        def run_query(sql: str) -> pd.DataFrame:
            return source.con.sql(sql).df()

        return cls(source.name, header, source.relation, shape, columns, run_query, source)

    def columns_with_roles(self) -> set[str]:
        """The input's columns that are read as a claim number, a date, a status and so on."""
        return set().union(*self.columns.values())


def money_columns(table: ClaimTable, types: DeclaredTypes) -> Names:
    """The columns whose names and values say that they may hold money."""
    columns_with_roles = table.columns_with_roles()
    names = {}
    for column in table.header:
        name = describe(column)
        if not name or column in columns_with_roles:
            continue
        if column in table.non_numeric_columns and not name.is_sure:
            continue
        # A name that is only partly understood needs local rows to prove it.
        may_count = not name.unknown or (name.measure and table.source)
        if may_count and types.holds_numbers(column, name.is_sure):
            names[column] = name
    return names


def typed_rows(
    table: ClaimTable,
    types: DeclaredTypes,
    amount_columns: list[str],
    movements: Formula,
    report_by_columns: Sequence[str] = (),
    everyday_events: Sequence[str] | None = (),
) -> ClaimRows:
    """A blank in a column of `movements` is no movement. The event names in `everyday_events` are blanked."""
    key_values = _key_values(table, types, everyday_events)
    other_columns = _optional_columns(table.columns, types, report_by_columns)

    amounts = {column: f"amount_{number}" for number, column in enumerate(dict.fromkeys(amount_columns))}
    for column, expression in types.amounts(list(amounts)).items():
        if column in movements:
            expression = f"case when {types.is_blank(column)} then 0 else {expression} end"
        other_columns.append((amounts[column], expression))

    parts = [f"coalesce({text_of(column)}, '')" for column in table.columns.get("claim_part", [])]
    describe_line = table.source.line if table.source and table.source.has_lines else None
    sql = sql_file(
        __file__,
        "typed_rows",
        key_values=key_values,
        other_columns=other_columns,
        part=_JOINER.join(parts) or literal(""),
        has_lines=describe_line is not None,
        relation=table.relation,
        lookup_joins=types.joins,
    )
    is_local = table.source is not None
    return ClaimRows(table.name, sql, amounts, table.run_query, is_local, describe_line)


def _key_values(
    table: ClaimTable, types: DeclaredTypes, everyday_events: Sequence[str] | None
) -> dict[str, str]:
    """SQL for each of the KEYS of a claim row."""
    columns = table.columns
    dates = {name: types.date(name, columns[name][0]) for name in _DATES if name in columns}
    row_date = dates.get("transaction_date") or dates["valuation_date"]
    claim_id = _JOINER.join(map(types.name, columns["claim_id"]))
    report_date = dates.get("report_date") or f"min(cast({row_date} as date)) over (partition by {claim_id})"

    close_date = dates.get("close_date", "null")
    if "status" in columns:
        is_closed = types.status(columns["status"][0])
    elif table.shape == "history":
        is_closed = f"case when cast({close_date} as date) <= cast({row_date} as date) then 1 else 0 end"
        close_date = "null"
    else:
        is_closed = "null"

    blank_segment = literal(labels.BLANK_SEGMENT)
    segments = [
        f"coalesce({types.segment(column)}, {blank_segment})" for column in columns.get("segment", [])
    ]
    event_name = "null"
    if "event" in columns:
        event_name = catastrophes.event_name_sql(types.segment(columns["event"][0]), everyday_events)
    return {
        "claim_id": claim_id,
        "segment": _JOINER.join(segments) or "'all'",
        "accident_date": dates.get("accident_date", report_date),
        "report_date": report_date,
        "valuation_date": row_date,
        "close_date": close_date,
        "is_closed": is_closed,
        "event_name": event_name,
    }


def _optional_columns(
    columns: Columns, types: DeclaredTypes, report_by_columns: Sequence[str]
) -> list[tuple[str, str]]:
    """The name and the SQL of each optional column that the input has."""
    selected = []
    for column in columns.get("transaction_type", []):
        selected.append(("line_type", text_of(column)))
    for column in columns.get("previous_claim_id", []):
        selected.append(("previous_claim_id", types.name(column)))
    if types.settings.reporting_currency and columns.get("currency"):
        selected.append(("currency", text_of(columns["currency"][0])))
    if report_by_columns:
        selected.append(("report_group", report_by.group_sql(report_by_columns, types)))
    for column in columns.get("debit_credit", []):
        selected.append(("side", f"lower({text_of(column)})"))
    return selected


def check_no_blanks(source: Source, columns: Columns, required_roles: list[str]) -> None:
    conditions = {}
    for role in required_roles:
        for column in columns.get(role, []):
            conditions[f"({text_of(column)}) is null"] = (role, column)
    # One scan is enough for the usual input, which has no blanks.
    if not source.has_row(" or ".join(conditions)):
        return
    for is_blank, (role, column) in conditions.items():
        if source.has_row(is_blank):
            raise InputError(
                f"{source.location(is_blank)}, column '{column}': blank, but {role} is required."
            )
