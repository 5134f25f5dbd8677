"""How the claims' money divides, by currency or by component: rows of claim_summary, by origin and month."""

from collections.abc import Iterator
from typing import NamedTuple

from runoff.inputs.claims.claim_rows import ClaimRows
from runoff.inputs.mapping import Formula, Money
from runoff.periods import GRAINS
from runoff.settings import Settings


class Share(NamedTuple):
    part: str  # currency or component
    code: str  # SQL for its name
    paid: Formula
    estimate: Formula


def select(
    rows: ClaimRows, money: Money, by_currency: bool, is_ledger: bool, settings: Settings
) -> str | None:
    shares = [Share("currency", "currency", money.paid, money.estimate)] if by_currency else []
    for name in ("expense", "recovery"):
        if paid := money.components.get(f"{name}_paid"):
            shares.append(Share("component", f"'{name}'", paid, money.components.get(f"{name}_case", {})))
    if not shares:
        return None

    def month(date: str) -> str:
        return f"(year({date}) * 12 + month({date}) - 1)"

    def origin(date: str) -> str:
        months = GRAINS[settings.triangle_grain or "year"]
        return f"{month(date)} - ({month(date)} - {settings.fiscal_year_start - 1}) % {months}"

    changes = [sql for share in shares for sql in _changes(rows, share, money.movements, is_ledger)]
    return f"""
        with claim_rows as materialized (
            select * replace (coalesce(valuation_date, report_date) as valuation_date) from ({rows.sql})
            where coalesce(valuation_date, report_date) <= '{settings.as_of or "9999-12-31"}'
        ),
        parts as (
            select
                claim_id, max(valuation_date) as last,
                arg_max(columns(['segment', 'report_date', 'accident_date']), valuation_date)
            from claim_rows group by claim_id, part
        ),
        claims as (
            select
                claim_id, arg_max(segment, last) as segment, min(report_date) as reported,
                min(least(accident_date, report_date)) as happened
            from parts group by claim_id
        )
        select
            kind as part, code, segment, {origin("reported")} as report_origin,
            {origin("happened")} as accident_origin, {month("valuation_date")} as period,
            sum(paid) as paid_after, sum(estimate) as estimate_after
        from ({" union all by name ".join(changes)}) inner join claims using (claim_id)
        where valuation_date is not null
        group by all"""


def _changes(rows: ClaimRows, share: Share, movements: frozenset[str], is_ledger: bool) -> Iterator[str]:
    """A balance counts from its own date, and is taken back at the next."""
    keys = f"claim_id, '{share.part}' as kind, {share.code} as code"
    blank = "null::decimal(28, 4)"
    yield f"select {keys}, {blank} as paid, {blank} as estimate from claim_rows where false"
    following = "lead(valuation_date) over (partition by claim_id, part order by valuation_date, place)"
    for name, formula in (("paid", share.paid), ("estimate", share.estimate)):
        for column, sign in formula.items():
            own = rows.amounts[column]
            amount = f"{sign} * coalesce({own}, 0)::decimal(28, 4)"
            yield f"select {keys}, valuation_date, {amount} as {name} from claim_rows"
            if column not in movements:  # in a ledger, a blank one has not moved
                given = f"where {own} is not null" if is_ledger else ""
                taken_back = f"{following} as valuation_date, -({amount}) as {name}"
                yield f"select {keys}, {taken_back} from claim_rows {given}"
