"""A claim may have a row for each claimant or coverage."""

from collections.abc import Iterator

from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.claims.claim_table import ClaimTable
from runoff.inputs.sources import Source, text_of
from runoff.settings import Settings


def with_parts(
    rows: ClaimRows, table: ClaimTable, settings: Settings, findings: list[Finding]
) -> tuple[ClaimRows, bool]:
    """And whether any claim has more than one. If none has, `part` is left blank."""
    columns, is_ledger = table.columns.get("claim_part", []), table.shape == "transactions"
    is_stated = "claim_part" in settings.columns
    if not columns or (is_ledger and not rows.is_local) or not (rows.ask or is_stated):
        return rows, False
    # A coverage that is merely corrected from one date to the next makes no second part.
    is_numbered = any("claimant" in column.lower() and "name" not in column.lower() for column in columns)
    keys = "claim_id" if is_stated or is_ledger or is_numbered else "claim_id, valuation_date"
    several = f"select 1 as found from claim_rows group by {keys} having min(part) <> max(part) limit 1"
    if rows.ask and rows.query(several).empty:
        return rows.replacing("'' as part") if rows.is_local else rows, False
    rows.must_be_local(f"a row for each {listing(map(repr, columns))}")
    if not is_ledger:
        _check_segments(rows, columns)
        message = f"A claim's rows for each {listing(map(repr, columns))} were added up."
        findings += [Finding("info", "parts_added", message), *_vanished(rows)]
    return rows, True


def _check_segments(rows: ClaimRows, columns: list[str]) -> None:
    is_split = "min(segment) over day <> max(segment) over day as is_split"
    if place := rows.adding(is_split, "day as (partition by claim_id, valuation_date)").first("is_split"):
        raise InputError(
            f"{place}: its rows for {listing(map(repr, columns))} are in different segments. To reserve each "
            "segment's share as a claim, set columns.claim_id to the claim's column and the segment's."
        )


def _vanished(rows: ClaimRows) -> Iterator[Finding]:
    claims = rows.query("""
        select claim_id from claim_rows group by claim_id, part
        qualify arg_max(is_closed, valuation_date) = 0
            and max(valuation_date) < max(max(valuation_date)) over (partition by claim_id)
        order by claim_id""").claim_id
    if len(claims):
        message = (
            "Some claimants or coverages have no row at their claim's latest date, though they were open. "
            "They are kept open at their last position."
        )
        examples = listing(claims.unique(), 2)
        yield Finding("warning", "open_part_vanished", message, affected_count=len(claims), examples=examples)


def refuse_unnamed_parts(source: Source, claim: list[str], date: str, unused: list[str]) -> None:
    """Rows that differ only in a column that is not read would be taken for repeats, and counted once."""
    claim_id, day = f"[{', '.join(map(text_of, claim))}]", text_of(date)
    twice = f"select 1 from {source.relation} group by {claim_id}, {day} having count(*) > 1 limit 1"
    for column in unused if unused and source.con.sql(twice).fetchall() else []:
        # A claimant comes back at the next date. The name of an extract that was loaded twice does not.
        returning = f"""
            select 1 from (
                select {claim_id} as claim_id, {day} as day, {text_of(column)} as part from {source.relation}
                window rows_of_day as (partition by {claim_id}, {day})
                qualify min({text_of(column)}) over rows_of_day <> max({text_of(column)}) over rows_of_day
            ) group by claim_id, part having count(distinct day) > 1 limit 1"""
        if source.con.sql(returning).fetchall():
            raise InputError(
                f"{source.name}: a claim has several rows for one date, which differ in column '{column}'. "
                "If they are claimants or coverages to be added up, set columns.claim_part to the column "
                "that names them. If they are repeats, set columns.claim_part to nothing."
            )
