"""A claim may have a row for each claimant or coverage. Each of those is a part of the claim."""

from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.sources import Source, text_of
from runoff.settings import Settings
from runoff.sql_text import sql_file


def with_parts(
    rows: ClaimRows, table: ClaimTable, settings: Settings, findings: list[Finding]
) -> tuple[ClaimRows, bool]:
    """The rows, and whether any claim has more than one part. If no claim has, `part` is left blank."""
    part_columns = table.columns.get("claim_part", [])
    is_ledger = table.shape == "transactions"
    is_stated = "claim_part" in settings.columns
    is_remote_ledger = is_ledger and not rows.is_local
    if not part_columns or is_remote_ledger:
        return rows, False
    if not rows.run_query and not is_stated:
        return rows, False

    is_numbered = any(
        "claimant" in column.lower() and "name" not in column.lower() for column in part_columns
    )
    # A coverage that is merely corrected from one date to the next makes no second part.
    must_share_a_date = not (is_stated or is_ledger or is_numbered)
    if rows.run_query and not _has_several_parts(rows, must_share_a_date):
        if rows.is_local:
            rows = rows.replace_columns("'' as part")
        return rows, False

    quoted_columns = listing(map(repr, part_columns))
    rows.require_local(f"a row for each {quoted_columns}")
    if not is_ledger:
        _check_one_segment(rows, quoted_columns)
        findings.append(
            Finding("info", "parts_added", f"A claim's rows for each {quoted_columns} were added up.")
        )
        findings += _vanished_part_warnings(rows)
    return rows, True


def _has_several_parts(rows: ClaimRows, must_share_a_date: bool) -> bool:
    keys = "claim_id, valuation_date" if must_share_a_date else "claim_id"
    query = f"select 1 as has_parts from claim_rows group by {keys} having min(part) <> max(part) limit 1"
    return not rows.query(query).empty


def _check_one_segment(rows: ClaimRows, quoted_columns: str) -> None:
    marked_rows = rows.add_columns(
        "min(segment) over same_date <> max(segment) over same_date as segments_differ",
        window="same_date as (partition by claim_id, valuation_date)",
    )
    if location := marked_rows.locate_first("segments_differ"):
        raise InputError(
            f"{location}: its rows for {quoted_columns} are in different segments. To reserve each "
            "segment's share as a claim, set columns.claim_id to the claim's column and the segment's."
        )


def _vanished_part_warnings(rows: ClaimRows) -> list[Finding]:
    claim_ids = rows.query_template("vanished_parts").claim_id
    if claim_ids.empty:
        return []
    message = (
        "Some claimants or coverages have no row at their claim's latest date, though they were open. "
        "They are kept open at their last position."
    )
    examples = listing(claim_ids.unique(), 2)
    return [
        Finding("warning", "open_part_vanished", message, affected_count=len(claim_ids), examples=examples)
    ]


def check_no_unnamed_parts(
    source: Source, claim_columns: list[str], date_column: str, unused_columns: list[str]
) -> None:
    """Rows that differ only in a column that is not read would be taken for repeats, and counted once."""
    if not unused_columns:
        return
    claim_key = f"[{', '.join(map(text_of, claim_columns))}]"
    date_text = text_of(date_column)
    repeats = f"select 1 from {source.relation} group by {claim_key}, {date_text} having count(*) > 1 limit 1"
    if not source.con.sql(repeats).fetchall():
        return
    for column in unused_columns:
        query = sql_file(
            __file__,
            "recurring_part",
            relation=source.relation,
            claim_key=claim_key,
            date_text=date_text,
            candidate_part=text_of(column),
        )
        ((names_parts,),) = source.con.sql(query).fetchall()
        if names_parts:
            raise InputError(
                f"{source.name}: a claim has several rows for one date, which differ in column '{column}'. "
                "If they are claimants or coverages to be added up, set columns.claim_part to the column "
                "that names them. If they are repeats, set columns.claim_part to nothing."
            )
