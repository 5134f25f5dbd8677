"""A history's position for each claim and date, and the order of the rows of one day."""

from collections.abc import Collection

from runoff.errors import InputError, listing
from runoff.inputs.claims.claim_rows import HALF_CENT, KEY_COLUMNS, ClaimRows
from runoff.inputs.mapping import Formula, Money, Names

# A ledger is in order if at least this many claims run one way for each claim that runs the other way.
_ORDERED_MAJORITY = 20


def row_for_row_sql(rows: ClaimRows, paid: Formula, estimate: Formula) -> str:
    """The canonical SELECT of rows that need nothing but their totals. Any engine can run it."""
    amounts = (
        f"cast({rows.total(paid)} as double) as paid, cast({rows.total(estimate)} as double) as estimate"
    )
    return f"select {KEY_COLUMNS}, {amounts} from ({rows.sql}) as claim_rows"


def history_sql(rows: ClaimRows, money: Money, has_parts: bool) -> str:
    """The canonical SELECT of a history, with one row for each claim and date."""
    movements = [column for column in money.columns if column in money.movements]
    if not movements and not has_parts:
        return row_for_row_sql(rows, money.paid, money.estimate)
    rows.require_local(f"movements in a history: {listing(map(repr, movements))}")
    if money.balances:
        advice = "If a further column tells them apart, name both in the setting columns.claim_part."
        check_one_row_a_day(rows, money.balances, advice)
    if movements:
        rows = rows.apply_template("movements_as_balances", amounts=rows.sql_names(movements))
    return rows.with_totals(money.paid, money.estimate).render("history_positions")


def closed_at_nil_sql(history: ClaimRows, money: Money) -> str:
    """The history, with each claim closed while its case reserve is nil."""
    history.require_local("no status or close date")
    if not money.estimate:
        raise InputError(
            f"{history.source}: with no status, close date or case reserve, nothing says when a claim closed."
        )
    return history.replace_columns(f"(abs(coalesce(estimate, 0)) < {HALF_CENT})::integer as is_closed").sql


def check_one_row_a_day(rows: ClaimRows, balances: Collection[str], advice: str) -> None:
    """Where a part has two balances for one date, nothing says which balance is the later."""
    balances_differ = " or ".join(
        f"min({amount}) over same_date <> max({amount}) over same_date" for amount in rows.sql_names(balances)
    )
    marked_rows = rows.add_columns(
        f"{balances_differ} as balances_differ",
        window="same_date as (partition by claim_id, part, valuation_date)",
    )
    if location := marked_rows.locate_first("balances_differ"):
        raise InputError(f"{location}: two different rows for one claim and date. {advice}")


def ledger_direction(rows: ClaimRows, names: Names) -> int:
    """1 if a ledger runs from its oldest lines to its newest, -1 if the other way, and 0 if in no order."""
    if not rows.is_local or all(name.timing == "movement" for name in names.values()):
        return 1  # Movements add up in any order.
    counts = rows.with_row_order().query_template("ledger_direction").iloc[0]
    if counts.backward_claims <= counts.forward_claims / _ORDERED_MAJORITY:
        return 1
    if counts.forward_claims <= counts.backward_claims / _ORDERED_MAJORITY:
        return -1
    return 0
