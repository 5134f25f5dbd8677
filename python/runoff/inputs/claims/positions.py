"""A history's position for each claim and date, and the order of one day's rows."""

from collections.abc import Collection

from runoff.errors import InputError, listing
from runoff.inputs.claims.claim_rows import KEYS, ClaimRows
from runoff.inputs.mapping import Formula, Money, Names

EACH_PART = "own as (partition by claim_id, part order by valuation_date, place)"


def as_given(rows: ClaimRows, paid: Formula, estimate: Formula) -> str:
    return f"""
        select
            {", ".join(KEYS)},
            cast({rows.total(paid)} as double) as paid, cast({rows.total(estimate)} as double) as estimate
        from ({rows.sql}) as claim_rows"""


def of_history(rows: ClaimRows, money: Money, has_parts: bool) -> str:
    """One row for each claim and date. A part holds its position until its own next row."""
    movements = [column for column in money.columns if column in money.movements]
    if not movements and not has_parts:
        return as_given(rows, money.paid, money.estimate)
    rows.must_be_local(f"movements in a history: {listing(map(repr, movements))}")
    if money.balances:
        why = "If a further column tells them apart, name both in the setting columns.claim_part."
        check_one_row_a_day(rows, money.balances, why)
    if movements:
        running = [f"sum({own}) over own as {own}" for own in (rows.amounts[column] for column in movements)]
        window = "own as (partition by claim_id, part order by valuation_date)"
        rows = rows.with_nil_blanks(movements).replacing(", ".join(running), window)
    rows = rows.with_totals(money.paid, money.estimate).changed(f"""
        select
            *,
            (coalesce(paid, 0) - coalesce(lag(paid) over own, 0))::decimal(28, 6) as payment,
            (coalesce(estimate, 0) - coalesce(lag(estimate) over own, 0))::decimal(28, 6) as revision,
            lag(is_closed, 1, 1) over own - is_closed as opens
        from claim_rows window {EACH_PART}""")
    # A blank in any part is kept, for the audit to find.
    return rows.changed("""
        select
            claim_id, segment, valuation_date, cast(null as date) as close_date,
            min(min(accident_date)) over (partition by claim_id) as accident_date,
            min(min(report_date)) over (partition by claim_id) as report_date, max(event_name) as event_name,
            if(count(is_closed) = count(*), (sum(sum(opens)) over so_far = 0)::integer, null) as is_closed,
            if(count(paid) = count(*), sum(sum(payment)) over so_far, null)::double as paid,
            if(bool_and(estimate is not null or is_closed = 1), sum(sum(revision)) over so_far, null)::double
                as estimate
        from claim_rows group by claim_id, segment, valuation_date
        window so_far as (partition by claim_id order by valuation_date)""").sql


def closed_at_nil(history: ClaimRows, money: Money) -> str:
    history.must_be_local("no status or close date")
    if not money.estimate:
        raise InputError(
            f"{history.source}: with no status, close date or case reserve, nothing says when a claim closed."
        )
    return history.replacing("(abs(coalesce(estimate, 0)) < 0.005)::integer as is_closed").sql


def check_one_row_a_day(rows: ClaimRows, balances: Collection[str], why: str) -> None:
    """Of two balances for one part and date, there is no telling which is the later."""
    amounts = [rows.amounts[column] for column in balances]
    differs = " or ".join(f"min({own}) over day <> max({own}) over day" for own in amounts)
    marked = rows.adding(f"{differs} as differs", "day as (partition by claim_id, part, valuation_date)")
    if place := marked.first("differs"):
        raise InputError(f"{place}: two different rows for one claim and date. {why}")


def direction_of(rows: ClaimRows, names: Names) -> int:
    """1 if a ledger runs from its oldest lines to its newest, -1 if the other way, and 0 if in no order."""
    if not rows.is_local or all(name.timing == "movement" for name in names.values()):
        return 1  # movements add up in any order
    ordered = rows.in_order()
    forward, backward = ordered.query("""
        select count(*) filter (first < last), count(*) filter (first > last) from (
            select arg_min(valuation_date, place) as first, arg_max(valuation_date, place) as last
            from claim_rows group by claim_id
        )""").iloc[0]
    return 1 if backward <= forward / 20 else -1 if forward <= backward / 20 else 0
