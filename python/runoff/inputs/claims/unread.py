"""Warnings about columns that look like money and were not used."""

import pandas as pd

from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import not_used, sounds_like_money
from runoff.inputs.sources import DeclaredTypes, InspectedTypes, text_of
from runoff.reading import BadValue, is_number, parse_numbers


def unused_money_warnings(
    rows: ClaimRows, unused_columns: list[str], types: DeclaredTypes, is_ledger: bool, has_estimates: bool
) -> list[Finding]:
    if not rows.run_query:
        return []
    typed_columns = [column for column in unused_columns if column in rows.amounts]
    untyped_columns = [column for column in unused_columns if column not in rows.amounts]
    findings = _typed_column_warnings(rows, typed_columns, is_ledger)
    if isinstance(types, InspectedTypes):
        findings += _untyped_column_warnings(types, untyped_columns, has_estimates)
    return findings


def _typed_column_warnings(rows: ClaimRows, columns: list[str], is_ledger: bool) -> list[Finding]:
    findings = []
    for column in columns:
        amount = rows.amounts[column]
        query = f"select valuation_date, sum({amount}) as total from claim_rows group by valuation_date"
        by_date = rows.query(query).dropna()
        if not by_date.total.any():
            continue
        grand_total = float(by_date.total.sum())
        if is_ledger:
            findings.append(not_used(column, grand_total))
        else:
            latest = by_date.sort_values("valuation_date").iloc[-1]
            scope = f" at {pd.Timestamp(latest.valuation_date).date()}, and {grand_total:,.2f} over all rows"
            findings.append(not_used(column, float(latest.total), scope))
    return findings


def _untyped_column_warnings(types: InspectedTypes, columns: list[str], has_estimates: bool) -> list[Finding]:
    """Where no case reserves were found, any column of sizeable numbers may be the case reserves."""
    findings = []
    for column in columns:
        if not types.holds_numbers(column):
            continue
        if sounds_like_money(column) or types.looks_like_money(column, any_number=not has_estimates):
            total = _total_of_text(types, column)
            if total:
                findings.append(not_used(column, total, " over all rows"))
    return findings


def _total_of_text(types: InspectedTypes, column: str) -> float:
    """SQL adds up the values that a cast can read, and Python parses the other texts."""
    decimal_mark = types.settings.decimal_mark
    text = text_of(column)
    number = "null::double" if decimal_mark == "comma" else f"try_cast({text} as double)"
    figures = f"if({number} is null, {text}, null), sum({number}), count(*)"
    groups = types.source.con.sql(f"select {figures} from {types.source.relation} group by 1").fetchall()

    texts_to_parse = [uncast_text for uncast_text, _, _ in groups if uncast_text and is_number(uncast_text)]
    try:
        parsed = parse_numbers(texts_to_parse, decimal_mark, "point").values
    except BadValue:
        parsed = {}
    return sum(
        (cast_total or 0) + parsed.get(uncast_text, 0) * row_count
        for uncast_text, cast_total, row_count in groups
    )
