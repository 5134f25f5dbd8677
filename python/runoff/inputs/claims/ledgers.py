"""From any ledger to a ledger of plain movements, each with the status that its claim had at that date."""

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.claims import movements_or_balances, positions
from runoff.inputs.claims.claim_rows import HALF_CENT, KEY_COLUMNS, ClaimRows
from runoff.inputs.mapping import Columns, Money


def ledger_sql(
    rows: ClaimRows,
    money: Money,
    columns: Columns,
    has_parts: bool,
    is_ordered: bool,
    findings: list[Finding],
) -> tuple[str, bool]:
    """The canonical SELECT of a ledger, and whether the ledger has case reserves for earlier dates."""
    if money.balances:
        rows.require_local(f"the balance '{money.balances[0]}' in a ledger")
    if not rows.is_local:
        return positions.row_for_row_sql(rows, money.paid, money.estimate), True
    if money.balances and not is_ordered:
        advice = "Sort the file by date, with each day's lines in order."
        positions.check_one_row_a_day(rows, money.balances, advice)
    reserve_balances = [column for column in money.balances if column not in money.paid]
    reserves_are_todays = bool(reserve_balances) and movements_or_balances.are_todays(rows, reserve_balances)

    ledger = _as_movements(rows, money)
    if ledger.describe_line or reserves_are_todays:
        ledger = _with_every_line_dated(ledger, columns["transaction_date"][0], reserves_are_todays)
    has_status = "status" in columns or "close_date" in columns
    if "status" in columns:
        ledger = _with_status_by_date(ledger, findings)
    if has_parts and has_status:
        ledger = ledger.apply_template("status_of_claim")

    has_estimate_history = True
    if reserves_are_todays and ledger.locate_first(f"abs(estimate) >= {HALF_CENT}"):
        has_estimate_history = False
        ledger = ledger.apply_template("estimates_at_last_date", has_status=has_status)
        message = (
            "The file gives each claim's case reserve only as it is today, so nothing shows how case "
            "reserves develop. The transitional method and the methods on incurred cannot run."
        )
        findings.append(Finding("warning", "no_estimate_history", message))
    amounts = "paid::double as paid, estimate::double as estimate"
    return f"select {KEY_COLUMNS}, {amounts} from ({ledger.sql})", has_estimate_history


def _as_movements(rows: ClaimRows, money: Money) -> ClaimRows:
    """Add each line's movement in `paid` and in `estimate`. A blank amount has not moved."""
    rows = rows.with_blanks_as_nil(column for column in money.columns if column in money.movements)
    if money.balances:
        rows = rows.apply_template("balances_as_movements", amounts=rows.sql_names(money.balances))
    return rows.with_totals(money.paid, money.estimate)


def _with_every_line_dated(ledger: ClaimRows, date_column: str, is_claim_listing: bool) -> ClaimRows:
    """Use the report date for a row that has no transaction date and needs none.

    A claim with no lines has no date. In a listing of claims, neither has a claim that has paid nothing.
    """
    needs_date = "paid <> 0" if is_claim_listing else "paid <> 0 or estimate <> 0"
    if location := ledger.locate_first(f"valuation_date is null and ({needs_date})"):
        raise InputError(f"{location}, column '{date_column}': blank, but transaction_date is required.")
    return ledger.replace_columns("coalesce(valuation_date, report_date) as valuation_date")


def _with_status_by_date(ledger: ClaimRows, findings: list[Finding]) -> ClaimRows:
    """Where today's status is stamped on every line, a claim closed when its reserve last moved."""
    counts = ledger.query_template("status_counts").iloc[0]
    if counts.changing_parts or not counts.repeatedly_closed_parts:
        return ledger
    message = (
        "No claim's status ever changes, so it was read as today's. A closed claim was open until its "
        "case reserve last moved or, if it had none, until its last line."
    )
    findings.append(
        Finding("info", "status_is_todays", message, affected_count=int(counts.repeatedly_closed_parts))
    )
    return ledger.apply_template("status_by_date")
