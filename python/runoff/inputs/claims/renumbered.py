"""Joining a claim to the claim that it took over from, by the column `previous_claim_id`.

A joined claim has its newest number and segment, and its earliest dates. The payments of both claims count.
The status and the case reserve are the old claim's until the new claim begins.
"""

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import END_OF_TIME, ClaimRows
from runoff.settings import Settings

_MOST_NUMBERS = 20  # how many earlier numbers a claim may have had
_HANDOVER_MONTHS = 3  # A claim that closed longer than this before its successor began was really closed.


def join_claims(
    rows: ClaimRows,
    canonical_sql: str,
    is_ledger: bool,
    is_split: bool,
    settings: Settings,
    findings: list[Finding],
) -> tuple[str, ClaimRows]:
    """Give the canonical SELECT, and the rows that it was made from, with the claims joined in both.

    Money that `is_split` by currency or component is taken from the rows, in which each old number becomes
    a part of the claim.
    """
    if not rows.is_local:
        message = "previous_claim_id is read only from a file or a dbt model, so no claims were joined."
        findings.append(Finding("warning", "claims_not_joined", message))
        return canonical_sql, rows

    links = _links_sql(rows, canonical_sql, is_ledger, settings)
    counts = rows.query_template("link_counts", links=links).iloc[0]
    if counts.circular:
        raise InputError(
            f"{rows.source}: previous_claim_id leads from claim {counts.circular_example} back to itself."
        )
    handovers = int(counts.handovers)
    findings += _unjoined_claim_warnings(rows, handovers)
    if not counts.claim_numbers:
        return canonical_sql, rows
    if is_split and (counts.paid_brought_forward or counts.left_open):
        raise InputError(
            f"{rows.source}: joined claims cannot be split by currency or component, as the old ones were "
            "left open or their paid was brought forward. Set columns.previous_claim_id to nothing."
        )
    message = f"{handovers:,} claims were joined to those that took over from them, by previous_claim_id."
    if counts.paid_brought_forward:
        message += (
            f" The new ones brought forward {counts.paid_brought_forward:,.2f} of paid, which counts once."
        )
    findings.append(
        Finding("info", "claims_joined", message, affected_count=handovers, examples=counts.example)
    )

    # Both templates hold the canonical rows in the CTE unjoined_rows. Their links read that CTE, so that
    # the rows are worked out only once.
    joined_sql = rows.render(
        "joined_ledger" if is_ledger else "joined_history",
        canonical_rows=canonical_sql,
        links=_links_sql(rows, "select * from unjoined_rows", is_ledger, settings),
        handover_months=_HANDOVER_MONTHS,
    )
    return joined_sql, rows.apply_template("old_numbers_as_parts", links=links)


def _links_sql(rows: ClaimRows, canonical_sql: str, is_ledger: bool, settings: Settings) -> str:
    return rows.render(
        "links",
        canonical_rows=canonical_sql,
        is_ledger=is_ledger,
        as_of=settings.as_of or END_OF_TIME,
        most_numbers=_MOST_NUMBERS,
    )


def _unjoined_claim_warnings(rows: ClaimRows, handovers: int) -> list[Finding]:
    query = "select count(distinct claim_id) as claims from claim_rows where previous_claim_id <> claim_id"
    unjoined = int(rows.query(query).claims[0]) - handovers
    if not unjoined:
        return []
    message = (
        f"{unjoined:,} claims were not joined: their previous_claim_id is not in the input at this date, or "
        "another claim took over from it first."
    )
    return [Finding("warning", "claims_not_joined", message, affected_count=unjoined)]
