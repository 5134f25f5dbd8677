"""The columns that the reserve is allocated to, and each claim's values in those columns."""

from collections.abc import Sequence

from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import END_OF_TIME, ClaimRows
from runoff.inputs.mapping import labels
from runoff.inputs.sources import DeclaredTypes
from runoff.reading import squash
from runoff.settings import Settings
from runoff.sql_text import literal

JOINER = "\u241f"  # This goes between the values, and models/marts/allocated_reserves.sql splits them at it.
# The columns that allocated_reserves always has.
_MART_COLUMNS = ("segment", "origin", "paid", "case_reserve", "ibnr", "reserve", "allocated_by")


def columns_in(source: str, header: Sequence[str], settings: Settings) -> dict[str, str]:
    """The input's column for each name in the setting report_by."""
    column_by_name: dict[str, str] = {}
    for name in settings.report_by:
        if name.lower() == "segment":
            continue
        matches = [column for column in header if column == name]
        if not matches:
            matches = [column for column in header if squash(column) == squash(name)]
        if len(matches) != 1:
            raise InputError(
                f"{source}: there is no column '{name}', for report_by.{did_you_mean(name, header)}"
            )
        if name.lower() in (*_MART_COLUMNS, *map(str.lower, column_by_name)):
            raise InputError(
                f"Setting 'report_by' has '{name}' twice, or it is a column of allocated_reserves."
            )
        column_by_name[name] = matches[0]
    return column_by_name


def segment_parts(segment_columns: Sequence[str], report_by: Sequence[str]) -> list[str]:
    """Where several columns make the segment, the name of each in allocated_reserves.

    The name is blank for a column that is in report_by, because the mart has that column already.
    """
    if len(segment_columns) <= 1:
        return []
    taken = {name.lower() for name in report_by}
    names = []
    for column in segment_columns:
        name = f"{column}_part" if column.lower() in _MART_COLUMNS else column
        names.append("" if name.lower() in taken else name)
    return names


def group_sql(columns: Sequence[str], types: DeclaredTypes) -> str:
    """SQL for a row's values in these columns, joined into one text."""
    blank = literal(labels.BLANK_SEGMENT)
    return f" || {literal(JOINER)} || ".join(f"coalesce({types.name(column)}, {blank})" for column in columns)


def claim_groups_sql(rows: ClaimRows, names: Sequence[str], settings: Settings) -> str:
    """A SELECT of each claim's group. The whole claim goes to the group of its latest row."""
    return rows.render(
        "claim_groups", column_names=literal(JOINER.join(names)), as_of=settings.as_of or END_OF_TIME
    )


def varying_group_warnings(rows: ClaimRows, names: Sequence[str]) -> list[Finding]:
    if not rows.run_query:
        return []
    varying = rows.query_template("claims_in_several_groups").iloc[0]
    if not varying.claims:
        return []
    message = (
        f"{varying.claims:,} claims have more than one {listing(names)}. "
        "Each is allocated whole to that of its latest row."
    )
    claim_count = int(varying.claims)
    return [
        Finding("warning", "report_by_varies", message, affected_count=claim_count, examples=varying.example)
    ]
