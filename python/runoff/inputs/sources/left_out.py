"""The setting `where`, and the lines that look as if they need it."""

import re
from collections.abc import Iterable, Iterator

from runoff.engines import checked_query
from runoff.errors import InputError, listing
from runoff.findings import READ_BACK, Finding
from runoff.inputs.sources.source import Source
from runoff.inputs.sources.typed_columns import InspectedTypes, text_of
from runoff.reading import is_number, words
from runoff.settings import Settings
from runoff.sql_text import literal

VOID = re.compile(
    r"(?i)void(ed)?|cancel+ed|rejected|deleted|stopped|denied|draft|unposted|storniert|annul[ée]e?"
)
_OF_A_LINE = frozenset("status state void voided cancelled canceled deleted reversed".split())


def apply_where(source: Source, settings: Settings) -> Source:
    """Leaves the source with the rows that meet it, and gives the others."""

    def rows(test: str) -> str:
        try:
            query = f"select * from source where ({settings.where}\n) is {test}"
            return checked_query(
                query, lambda table: source.relation if table.name.lower() == "source" else None
            )
        except InputError as refusal:
            raise InputError(str(refusal).replace("'query'", "'where'")) from None

    others = Source(source.con, source.name, rows("not true"), source.sheets)
    source.con.execute(f"create or replace temp table runoff_left_out as from {others.relation}")
    others.relation, source.relation = "runoff_left_out", rows("true")
    return others


def read_back(others: Source, amounts: Iterable[str], settings: Settings) -> Finding:
    """Such rows may hold anything, so only what can be read of their amounts is added up."""
    types, totals = InspectedTypes(others, settings), []
    for column in (column for column in amounts if column in others.header):
        if all(map(is_number, others.distinct(text_of(column)))):
            totals += [f"{total:,.2f} in '{column}'" for _, total in types.totals([column]).values()]
    ((count,),) = others.con.sql(f"select count(*) from {others.relation}").fetchall()
    message = f"The setting where left out {count:,} rows" + f", with {listing(totals, 20)}" * bool(totals)
    return Finding("info", READ_BACK, f"{message}.")


def is_line_status(column: str, values: Iterable[str]) -> bool:
    return bool(_OF_A_LINE & set(words(column)) - {"state"}) or any(map(VOID.fullmatch, values))


def line_statuses(types: InspectedTypes, unused: Iterable[str], amounts: Iterable[str]) -> Iterator[Finding]:
    """A voided line with a negative amount reverses itself. Any other would be counted."""
    source, asked = types.source, (types.settings.where or "").lower()
    is_negative = " or ".join(f"regexp_matches({text_of(own)}, '[-(]')" for own in amounts) or "false"
    for column in (column for column in unused if column.lower() not in asked):
        if not is_line_status(column, types.first_values[column]):
            continue
        values = source.distinct(text_of(column), most=200)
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
