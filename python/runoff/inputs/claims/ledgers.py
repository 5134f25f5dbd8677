"""From any ledger to one of plain movements, each with the status that its claim had then."""

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.claims import movements_or_balances, positions
from runoff.inputs.claims.claim_rows import KEYS, ClaimRows
from runoff.inputs.claims.positions import EACH_PART
from runoff.inputs.mapping import Columns, Money


def select(
    rows: ClaimRows,
    money: Money,
    columns: Columns,
    has_parts: bool,
    is_ordered: bool,
    findings: list[Finding],
) -> tuple[str, bool]:
    """The SELECT, and whether it has case reserves for earlier dates."""
    if money.balances:
        rows.must_be_local(f"the balance '{money.balances[0]}' in a ledger")
    if not rows.is_local:
        return positions.as_given(rows, money.paid, money.estimate), True
    if money.balances and not is_ordered:
        why = "Sort the file by date, with each day's lines in order."
        positions.check_one_row_a_day(rows, money.balances, why)
    levels = [column for column in money.balances if column not in money.paid]
    is_only_current = bool(levels) and movements_or_balances.is_only_current(rows, levels)

    ledger = _as_movements(rows, money)
    if ledger.line or is_only_current:
        ledger = _dated(ledger, columns["transaction_date"][0], is_only_current)
    has_status = bool({"status", "close_date"} & set(columns))
    if "status" in columns:
        ledger = _with_status_by_date(ledger, findings)
    if has_parts and has_status:
        ledger = _with_status_of_claim(ledger)
    has_history = not (is_only_current and ledger.first("abs(estimate) >= 0.005"))
    if not has_history:
        ledger = _with_estimates_at_the_end(ledger, has_status)
        message = (
            "The file gives each claim's case reserve only as it is today, so nothing shows how case "
            "reserves develop. The transitional method and the methods on incurred cannot run."
        )
        findings.append(Finding("warning", "no_estimate_history", message))
    amounts = "paid::double as paid, estimate::double as estimate"
    return f"select {', '.join(KEYS)}, {amounts} from ({ledger.sql})", has_history


def _as_movements(rows: ClaimRows, money: Money) -> ClaimRows:
    """With `paid` and `estimate`. A blank amount has not moved."""
    rows = rows.with_nil_blanks(column for column in money.columns if column in money.movements)
    moves = [
        f"coalesce({own} - coalesce(lag({own} ignore nulls) over own, 0), 0) as {own}"
        for own in (rows.amounts[column] for column in money.balances)
    ]
    if moves:
        rows = rows.replacing(", ".join(moves), EACH_PART)
    return rows.with_totals(money.paid, money.estimate)


def _dated(ledger: ClaimRows, column: str, is_listing: bool) -> ClaimRows:
    """A claim with no lines has no date. In a listing of claims, nor has one that has paid nothing."""
    if place := ledger.first(f"valuation_date is null and (paid <> 0 or {not is_listing} and estimate <> 0)"):
        raise InputError(f"{place}, column '{column}': blank, but transaction_date is required.")
    return ledger.replacing("coalesce(valuation_date, report_date) as valuation_date")


def _with_status_by_date(ledger: ClaimRows, findings: list[Finding]) -> ClaimRows:
    """Where today's status is stamped on every line, a claim closed when its reserve last moved."""
    changed, stamped = ledger.query("""
        select count(*) filter (lowest <> highest), count(*) filter (days_closed > 1) from (
            select
                min(is_closed) as lowest, max(is_closed) as highest,
                count(distinct valuation_date) filter (is_closed = 1 and close_date is null) as days_closed
            from claim_rows group by claim_id, part
        )""").iloc[0]
    if changed or not stamped:
        return ledger
    message = (
        "No claim's status ever changes, so it was read as today's. A closed claim was open until its "
        "case reserve last moved or, if it had none, until its last line."
    )
    findings.append(Finding("info", "status_is_todays", message, affected_count=int(stamped)))
    is_closed = """
        if(
            is_closed = 1 and close_date is null and valuation_date < coalesce(
                max(valuation_date) filter (abs(estimate) > 0.005) over own, max(valuation_date) over own
            ),
            0, is_closed
        )"""
    return ledger.replacing(f"{is_closed} as is_closed", "own as (partition by claim_id, part)")


def _with_status_of_claim(ledger: ClaimRows) -> ClaimRows:
    """A claim is open while any of its parts is, and was reported when the first of them was."""
    is_closed = "(close_date <= valuation_date)::integer, last_value(is_closed ignore nulls) over own, 0"
    ledger = ledger.adding(f"coalesce({is_closed}) as part_is_closed", EACH_PART)
    ledger = ledger.adding("lag(part_is_closed, 1, 1) over own - part_is_closed as opens", EACH_PART)
    return ledger.changed("""
        select * replace (
            (sum(opens) over (partition by claim_id order by valuation_date) = 0)::integer as is_closed,
            if(bool_and(close_date is not null) over claim, max(close_date) over claim, null) as close_date,
            min(report_date) over claim as report_date,
            min(accident_date) over claim as accident_date
        )
        from claim_rows window claim as (partition by claim_id)""")


def _with_estimates_at_the_end(ledger: ClaimRows, has_status: bool) -> ClaimRows:
    """Today's case reserves arise on the file's last date."""
    if not has_status:
        ends = "valuation_date = max(valuation_date) over claim and abs(sum(estimate) over claim) < 0.005"
        ledger = ledger.replacing(f"({ends})::integer as is_closed", "claim as (partition by claim_id)")
    return ledger.changed("""
        select * replace (0 as estimate) from claim_rows
        union all by name
        select
            claim_id, segment, accident_date, report_date, max(close_date) as close_date,
            0 as paid, sum(estimate) as estimate,
            (select max(greatest(valuation_date, report_date, close_date)) from claim_rows) as valuation_date
        from claim_rows
        group by claim_id, segment, accident_date, report_date
        having abs(sum(estimate)) >= 0.005""")
