"""Recognising the usual layouts that need the setting `query`, and writing the query for each."""

import re
from collections.abc import Sequence
from itertools import chain, product
from typing import NamedTuple

import pandas as pd

from runoff.inputs.mapping import labels
from runoff.inputs.sources import DATE_COLUMN, LOCATION_COLUMNS, TABLE_COLUMN
from runoff.periods import last_day
from runoff.reading import BadValue
from runoff.sql_text import identifier, literal, sql_file

# Saved mappings hold this line, and the next draft looks for it, so its words must not change.
DRAFTED_MARKER = "-- Drafted. Delete this line if you edit the query, or the next draft will replace it.\n"

# What a join between a table of claims and tables of lines looks like.
_MIN_UNIQUE_KEYS = 0.95  # share of the rows in the table of claims
_MIN_CLAIMS_WITH_LINES = 0.3  # share of the claims
_MIN_LINES_MATCHED = 0.8  # share of the lines
_MAX_SHARED_COLUMNS = 2

_PERIOD = r"(?:19|20)\d\d(?:[-/ ]?(?:[QH][1-4]|\d\d(?:[-/]?\d\d)?))?"
_NAME_WITH_PERIOD = re.compile(rf"(?P<before>\D*?)[\W_]*(?P<period>{_PERIOD})[\W_]*(?P<after>\D*)")
_YEAR_DIGITS = 4


class Join(NamedTuple):
    """A way to join a table of claims to the lines. Joins are ranked by these fields, in this order."""

    matched_share: float  # of the lines
    has_same_name: bool
    claim_table: str
    claim_key: str
    line_key: str


def find_join(tables: dict[str, pd.DataFrame]) -> Join | None:
    """Find a table with a row for each claim, and the keys that join it to the other tables."""
    shared_columns = set.intersection(
        *(set(table.columns) - set(LOCATION_COLUMNS) for table in tables.values())
    )
    # Tables that share their dates as well are all lines, even if one has a single line for each claim.
    if len(shared_columns) > _MAX_SHARED_COLUMNS:
        return None
    joins = []
    for name in tables:
        joins += _possible_joins(tables, name)
    return max(joins, default=None)


def _possible_joins(tables: dict[str, pd.DataFrame], claim_table: str) -> list[Join]:
    """The claims' key is nearly unique. The lines' key repeats, and most of its values are claims' keys."""
    claims = tables[claim_table]
    lines = pd.concat([table for name, table in tables.items() if name != claim_table], join="inner")
    claim_columns = [column for column in claims.columns if column not in LOCATION_COLUMNS]
    claim_keys = [key for key in claim_columns if claims[key].nunique() > _MIN_UNIQUE_KEYS * len(claims)]
    line_keys = lines.columns.difference(list(LOCATION_COLUMNS))

    joins = []
    for claim_key, line_key in product(claim_keys, line_keys):
        claim_ids = claims[claim_key]
        line_ids = lines[line_key]
        if line_ids.duplicated().any() and line_ids.nunique() > _MIN_CLAIMS_WITH_LINES * claim_ids.nunique():
            matched_share = line_ids.isin(claim_ids).mean()
            if matched_share > _MIN_LINES_MATCHED:
                joins.append(Join(matched_share, claim_key == line_key, claim_table, claim_key, line_key))
    return joins


def stack_lines(line_tables: list[str]) -> str:
    tables = [{"name": literal(name), "relation": identifier(name)} for name in line_tables]
    return sql_file(__file__, "stack_lines", tables=tables, table_column=identifier(TABLE_COLUMN))


def join_claims(tables: dict[str, pd.DataFrame], line_tables: list[str], join: Join) -> str:
    # A column that is on both sides is merged. This maps its name in the lines to its name in the claims.
    shared_columns = {}
    for column in tables[join.claim_table].columns:
        if column != join.claim_key and any(column in tables[name] for name in line_tables):
            shared_columns[identifier(column)] = identifier(column)
    shared_columns[identifier(join.line_key)] = identifier(join.claim_key)

    lines = f"(\n{stack_lines(line_tables)}\n)" if len(line_tables) > 1 else identifier(line_tables[0])
    return sql_file(
        __file__,
        "join_claims",
        lines=lines,
        claims=identifier(join.claim_table),
        line_key=identifier(join.line_key),
        claim_key=identifier(join.claim_key),
        shared_columns=shared_columns,
    )


def unpivot_periods(header: Sequence[str]) -> str | None:
    """Write a query that turns columns such as Paid 2023 and Paid 2024 into a row for each date.

    Return None unless there are several periods, and each period has the same measures.
    """
    columns_by_period = _columns_by_period(header)
    measure_sets = {frozenset(columns) for columns in columns_by_period.values()}
    if len(columns_by_period) < 2 or len(measure_sets) > 1:
        return None
    try:
        months = labels.parse_valuations(columns_by_period, 0, None)
    except BadValue:
        return None

    periods = []
    columns_so_far: list[str] = []
    for period in sorted(columns_by_period, key=lambda period: months[period]):
        amounts = {
            identifier(measure): identifier(column) for measure, column in columns_by_period[period].items()
        }
        columns_so_far = [*columns_so_far, *amounts.values()]
        date = literal(last_day(months[period]))
        periods.append({"date": date, "amounts": amounts, "columns_so_far": columns_so_far})
    period_columns = chain.from_iterable(columns.values() for columns in columns_by_period.values())
    return sql_file(
        __file__,
        "unpivot_periods",
        periods=periods,
        period_columns=[identifier(column) for column in period_columns],
        date_column=identifier(DATE_COLUMN),
    )


def _columns_by_period(header: Sequence[str]) -> dict[str, dict[str, str]]:
    """Index the columns by period and then by measure: Paid 2023 is under 2023, and then under Paid."""
    columns_by_period: dict[str, dict[str, str]] = {}
    for column in header:
        match = _NAME_WITH_PERIOD.fullmatch(column)
        if not match:
            continue
        measure = f"{match['before']} {match['after']}".strip()
        if measure:
            columns_by_period.setdefault(match["period"], {})[measure] = column
    return columns_by_period


def unpivot_origins(header: list[str], row_labels: list[str]) -> str | None:
    """Write a query for a triangle with origins along the top and ages down the side, or return None."""
    if not labels.is_wide(header):
        return None
    age_column, *origins = header
    numbered_labels = [
        label for label in row_labels if not labels.PRIOR.search(label) and re.search(r"\d", label)
    ]
    if not _are_calendar_periods(origins) or _are_calendar_periods(numbered_labels):
        return None
    return sql_file(
        __file__,
        "unpivot_origins",
        origins=[{"label": literal(origin), "column": identifier(origin)} for origin in origins],
        labels_are_ages=all(labels.parse_age(label) is not None for label in row_labels),
        age_column=identifier(age_column or "_"),
    )


def _are_calendar_periods(texts: list[str]) -> bool:
    if not texts:
        return False
    try:
        periods = labels.parse_origins(texts, 0, "dmy")
    except (BadValue, ValueError):
        return False
    are_small_numbers = all(text.isdecimal() and len(text) < _YEAR_DIGITS for text in texts)
    return not periods.plain and not are_small_numbers
