"""The column `event`, which names the catastrophe that a claim belongs to."""

from collections.abc import Sequence

from runoff.errors import listing
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.sql_text import literal

_NO_EVENT = ("-", "0", "n", "no", "false", "na", "n/a", "none", "null", "attritional", "non-cat", "non cat")
_BRIEF_MONTHS = 3  # A name with accidents in no more months than this may be a catastrophe in any book.


def event_name_sql(text: str, everyday_names: Sequence[str] | None) -> str:
    """SQL for a claim's catastrophe, from SQL for the column's text. See `find_everyday_names`."""
    if everyday_names is None:
        return "null"
    is_catastrophe = f"lower({text}) not in ({', '.join(map(literal, _NO_EVENT))})"
    if everyday_names:
        is_catastrophe += f" and {text} not in ({', '.join(map(literal, everyday_names))})"
    return f"case when {is_catastrophe} then {text} end"


def find_everyday_names(rows: ClaimRows, column: str, findings: list[Finding]) -> list[str] | None:
    """The names in the column that are not catastrophes, or None if the column names no catastrophe at all.

    Such a column may instead hold a cause, a type of line or each claim's separate occurrence.
    A catastrophe happens at one time, so a name that has accidents in most months is not a catastrophe.
    """
    if not rows.run_query:
        return []
    counts = rows.query_template("claims_by_event")
    most_months = max(counts.accident_month.nunique() / 2, _BRIEF_MONTHS)
    months_by_name = counts.groupby("event_name").size()
    everyday_names = sorted(months_by_name.index[months_by_name > most_months])

    candidates = counts[counts.event_name.notna() & ~counts.event_name.isin(everyday_names)]
    cover_most_months = candidates.accident_month.nunique() > most_months
    cover_most_claims = candidates.claims.sum() > counts.claims.sum() / 2
    if cover_most_months and cover_most_claims:
        findings.append(_event_not_read(column, "most claims have a name"))
        return None
    if everyday_names:
        findings.append(_event_not_read(column, f"{listing(map(repr, everyday_names))} is found"))
    return everyday_names


def _event_not_read(column: str, observation: str) -> Finding:
    message = (
        f"In column '{column}', {observation} in most months of accident. That is no catastrophe, so those "
        "claims are taken as ordinary."
    )
    return Finding("warning", "event_not_read", message)
