"""The columns that the reserve is allocated to, and each claim's value of them."""

from collections.abc import Iterator, Sequence

from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import labels
from runoff.inputs.sources import GivenTypes
from runoff.reading import squash
from runoff.settings import Settings
from runoff.sql_text import literal

JOINER = "\u241f"  # between the values; models/marts/allocated_reserves.sql splits at it
_MARTS_OWN = ("segment", "origin", "paid", "case_reserve", "ibnr", "reserve", "allocated_by")


def columns_in(source: str, header: Sequence[str], settings: Settings) -> dict[str, str]:
    """The input's column for each name in the setting."""
    found: dict[str, str] = {}
    for name in (name for name in settings.report_by if name.lower() != "segment"):
        own = [column for column in header if column == name] or [
            c for c in header if squash(c) == squash(name)
        ]
        if len(own) != 1:
            raise InputError(
                f"{source}: there is no column '{name}', for report_by.{did_you_mean(name, header)}"
            )
        if name.lower() in (*_MARTS_OWN, *map(str.lower, found)):
            raise InputError(
                f"Setting 'report_by' has '{name}' twice, or it is a column of allocated_reserves."
            )
        found[name] = own[0]
    return found


def segment_parts(segment_columns: Sequence[str], report_by: Sequence[str]) -> list[str]:
    """A name for each column that makes the segment. It is blank for one that is there already."""
    taken = {name.lower() for name in report_by}
    names = [f"{name}_part" if name.lower() in _MARTS_OWN else name for name in segment_columns]
    return ["" if name.lower() in taken else name for name in names] if len(names) > 1 else []


def code(columns: Sequence[str], types: GivenTypes) -> str:
    blank = literal(labels.BLANK_SEGMENT)
    return f" || {literal(JOINER)} || ".join(f"coalesce({types.name(column)}, {blank})" for column in columns)


def of_claims(rows: ClaimRows, names: Sequence[str], settings: Settings) -> str:
    """A claim goes whole to the value on its latest row."""
    as_of = f"cast('{settings.as_of or '9999-12-31'}' as date)"
    return f"""
        select claim_id, report_group as code, {literal(JOINER.join(names))} as column_names from (
            select
                claim_id, report_group,
                row_number() over (
                    partition by claim_id order by coalesce(valuation_date, report_date) desc, report_group
                ) as place
            from ({rows.sql}) as claim_rows
            where coalesce(valuation_date, report_date) <= {as_of}
        ) as ranked
        where place = 1"""


def doubts(rows: ClaimRows, names: Sequence[str]) -> Iterator[Finding]:
    mixed = "select claim_id from claim_rows group by claim_id having min(report_group) <> max(report_group)"
    query = f"select count(*) as claims, min(claim_id) as example from ({mixed}) as mixed"
    if rows.ask and (found := rows.query(query).iloc[0]).claims:
        message = (
            f"{found.claims:,} claims have more than one {listing(names)}. "
            "Each is allocated whole to that of its latest row."
        )
        yield Finding(
            "warning", "report_by_varies", message, affected_count=int(found.claims), examples=found.example
        )
