"""The setting `where`, and the lines that look as if they should be left out with it."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from runoff.engines import checked_query
from runoff.errors import InputError, listing
from runoff.findings import READ_BACK, Finding
from runoff.inputs.sources.source import Source
from runoff.inputs.sources.typed_columns import MOST_VALUES, InspectedTypes, text_of
from runoff.reading import is_number, words
from runoff.settings import Settings
from runoff.sql_text import literal

VOID = re.compile(
    r"(?i)void(ed)?|cancel+ed|rejected|deleted|stopped|denied|draft|unposted|storniert|annul[ée]e?"
)
_LINE_STATUS_WORDS = frozenset("status void voided cancelled canceled deleted reversed".split())


def apply_where(source: Source, settings: Settings) -> Source:
    """Narrow the source to the rows that meet the setting, and return the other rows."""

    def resolve(table: Any) -> str | None:
        return source.relation if table.name.lower() == "source" else None

    def rows_where_condition_is(truth: str) -> str:
        # The line break ends any comment in the user's condition.
        query = f"select * from source where ({settings.where}\n) is {truth}"
        return checked_query(query, resolve, setting="where")

    excluded = Source(source.con, source.name, rows_where_condition_is("not true"), source.sheets)
    source.con.execute(f"create or replace temp table runoff_left_out as from {excluded.relation}")
    excluded.relation = "runoff_left_out"
    source.relation = rows_where_condition_is("true")
    return excluded


def read_back(others: Source, amounts: Iterable[str], settings: Settings) -> Finding:
    """Say how many rows and how much money the setting left out. `others` holds those rows.

    The rows may hold anything, so a column is added up only if all its values are numbers.
    """
    types = InspectedTypes(others, settings)
    totals = []
    for column in amounts:
        if column in others.header and all(map(is_number, others.distinct(text_of(column)))):
            totals += [f"{total:,.2f} in '{column}'" for _, total in types.totals([column]).values()]
    ((row_count,),) = others.con.sql(f"select count(*) from {others.relation}").fetchall()
    message = f"The setting where left out {row_count:,} rows"
    if totals:
        message += f", with {listing(totals, 20)}"
    return Finding("info", READ_BACK, f"{message}.")


def is_line_status(column: str, values: Iterable[str]) -> bool:
    """Whether the column's name or values suggest that it marks lines as posted or voided."""
    return bool(_LINE_STATUS_WORDS & set(words(column))) or any(map(VOID.fullmatch, values))


def line_statuses(types: InspectedTypes, unused: Iterable[str], amounts: Iterable[str]) -> Iterator[Finding]:
    """Warn of each unused column that may be a line's status, and refuse voided lines that would be counted.

    Voided lines are allowed if some have a negative amount, as those reverse the others.
    """
    source = types.source
    where_setting = (types.settings.where or "").lower()
    is_negative = " or ".join(f"regexp_matches({text_of(amount)}, '[-(]')" for amount in amounts) or "false"
    for column in unused:
        if column.lower() in where_setting or not is_line_status(column, types.first_values[column]):
            continue
        values = source.distinct(text_of(column), most=MOST_VALUES)
        for value in filter(VOID.fullmatch, values):
            is_void = f"{text_of(column)} = {literal(value)}"
            if not source.has_row(f"{is_void} and ({is_negative})"):
                raise InputError(
                    f"{source.location(is_void)}: column '{column}' says '{value}', but the line would be "
                    "counted. Leave such lines out with the setting where, "
                    "or list the column under columns.others."
                )
        if values:
            message = f"Column '{column}' may be each line's status, and was not used. See the setting where."
            yield Finding("warning", "line_status_not_used", message, examples=listing(values))
