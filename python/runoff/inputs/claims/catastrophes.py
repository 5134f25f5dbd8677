"""The column `event`, which names the catastrophe that a claim belongs to."""

from collections.abc import Sequence

from runoff.errors import listing
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.sql_text import literal

_NONE = ("-", "0", "n", "no", "false", "na", "n/a", "none", "null", "attritional", "non-cat", "non cat")
_BRIEF = 3  # months of accidents


def event_name(text: str, everyday: Sequence[str] | None) -> str:
    """SQL for it, from SQL for the column's text."""
    if everyday is None:
        return "null"
    ordinary = [f"lower({text}) not in ({', '.join(map(literal, _NONE))})"]
    ordinary += [f"{text} not in ({', '.join(map(literal, everyday))})"] if everyday else []
    return f"case when {' and '.join(ordinary)} then {text} end"


def everyday_names(rows: ClaimRows, column: str, findings: list[Finding]) -> list[str] | None:
    """The names that are no catastrophe; or None if none is one.

    Such a column may instead hold a cause, a type of line or each claim's own occurrence.
    A catastrophe happens at one time, so a name that has accidents in most months is none.
    """
    if not rows.ask:
        return []
    month = "extract(year from accident_date) * 12 + extract(month from accident_date)"
    claims = rows.query(f"""
        select event_name, happened, count(*) as claims from (
            select max(event_name) as event_name, max({month}) as happened from claim_rows group by claim_id
        ) as each_claim group by event_name, happened""")
    most_months = max(claims.happened.nunique() / 2, _BRIEF)
    months = claims.groupby("event_name").size()
    everyday = sorted(months.index[months > most_months])
    named = claims[claims.event_name.notna() & ~claims.event_name.isin(everyday)]
    is_all = named.happened.nunique() > most_months and named.claims.sum() > claims.claims.sum() / 2
    if is_all or everyday:
        which = "most claims have a name" if is_all else f"{listing(map(repr, everyday))} is found"
        message = (
            f"In column '{column}', {which} in most months of accident. That is no catastrophe, so those "
            "claims are taken as ordinary."
        )
        findings.append(Finding("warning", "event_not_read", message))
    return None if is_all else everyday
