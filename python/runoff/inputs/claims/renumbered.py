"""Joining a claim to the one that it took over from, by the column `previous_claim_id`.

A joined claim has its newest number and segment, and its first dates. All that either paid counts. Its
status and case reserve are the old claim's until the new one begins.
"""

from dataclasses import replace

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.inputs.claims.claim_rows import KEYS, ClaimRows
from runoff.settings import Settings

_MOST_NUMBERS = 20  # that one claim may have had
_HANDOVER = "interval 3 month"  # a claim that closed longer before its successor began was really closed


def joined(
    rows: ClaimRows, sql: str, is_ledger: bool, is_split: bool, settings: Settings, findings: list[Finding]
) -> tuple[str, ClaimRows]:
    """`sql` is the canonical SELECT that was made from `rows`. Gives both, with the claims joined.

    Money that `is_split` by currency or component is taken from `rows`, where each old number is now a part.
    """
    if not rows.is_local:
        message = "previous_claim_id is read only from a file or a dbt model, so no claims were joined."
        findings.append(Finding("warning", "claims_not_joined", message))
        return sql, rows
    linked = replace(rows, sql=f"{_links(rows, sql, is_ledger, settings)} from links")
    found = linked.query("""
        select
            count(*) as claims, count(successor) as handovers, min(claim_id) as example,
            count(*) filter (newest is null) as circular, min(claim_id) filter (newest is null) as in_circle,
            coalesce(sum(brought_forward), 0) as brought_forward,
            count(successor) filter (abs(held) >= 0.005) as left_open
        from claim_rows""").iloc[0]
    if found.circular:
        raise InputError(
            f"{rows.source}: previous_claim_id leads from claim {found.in_circle} back to itself."
        )
    named = rows.query(
        "select count(distinct claim_id) as claims from claim_rows where previous_claim_id <> claim_id"
    )
    if alone := int(named.claims[0]) - int(found.handovers):
        message = (
            f"{alone:,} claims were not joined: their previous_claim_id is not in the input at this date, or "
            "another claim took over from it first."
        )
        findings.append(Finding("warning", "claims_not_joined", message, affected_count=alone))
    if not found.claims:
        return sql, rows
    if is_split and (found.brought_forward or found.left_open):
        raise InputError(
            f"{rows.source}: joined claims cannot be split by currency or component, as the old ones were "
            "left open or their paid was brought forward. Set columns.previous_claim_id to nothing."
        )
    message = (
        f"{found.handovers:,} claims were joined to those that took over from them, by previous_claim_id."
    )
    if found.brought_forward:
        message += f" The new ones brought forward {found.brought_forward:,.2f} of paid, which counts once."
    findings.append(
        Finding("info", "claims_joined", message, affected_count=int(found.handovers), examples=found.example)
    )
    as_parts = rows.changed(f"""
        select claim_rows.* replace (coalesce(newest, claim_id) as claim_id, concat(part, claim_id) as part)
        from claim_rows left join ({linked.sql}) using (claim_id)""")
    return _links(rows, sql, is_ledger, settings) + (_LEDGER if is_ledger else _HISTORY), as_parts


def _plain(number: str) -> str:
    """A column of whole numbers that has blanks is often stored with decimals."""
    return rf"regexp_replace({number}, '^(\d+)\.0$', '\1')"


def _links(rows: ClaimRows, sql: str, is_ledger: bool, settings: Settings) -> str:
    """CTEs: `given` has the canonical rows, and `links` one row for each number of a joined claim."""
    paid, held = (
        f"sum({own})" if is_ledger else f"arg_max({own}, valuation_date)" for own in ("paid", "estimate")
    )
    first_paid = "sum(paid) filter (is_first)" if is_ledger else "arg_min(paid, valuation_date)"
    # A claim with a fault of its own is left as it is, for the audit to find.
    one_a_day = "count(distinct (valuation_date, paid, estimate, is_closed)) = count(distinct valuation_date)"
    return f"""
        with recursive given as (
            from ({sql})
        ),
        named as (
            select claim_id, max(previous_claim_id) as previous from ({rows.sql})
            where {_plain("previous_claim_id")} <> {_plain("claim_id")} group by claim_id
        ),
        claims as (
            select
                claim_id, min(valuation_date) as began, max(valuation_date) as ended,
                {paid} as paid, {first_paid} as first_paid, {held} as held,
                arg_max(segment, valuation_date) as segment,
                min(accident_date) as accident_date, min(report_date) as report_date,
                max(close_date) as close_date
            from (
                select *, valuation_date = min(valuation_date) over (partition by claim_id) as is_first
                from given
                where {_plain("claim_id")} in (select {_plain("unnest([claim_id, previous])")} from named)
                    and valuation_date <= '{settings.as_of or "9999-12-31"}'
            )
            group by claim_id having count(paid) = count(*) and {"true" if is_ledger else one_a_day}
        ),
        -- Where one claim became several, the first goes on with it.
        pairs as (
            select old.claim_id, new.claim_id as successor, new.began as handed_over, old.paid, new.first_paid
            from named
            inner join claims as new using (claim_id)
            inner join claims as old on {_plain("named.previous")} = {_plain("old.claim_id")}
            qualify row_number() over (partition by old.claim_id order by new.began, new.claim_id) = 1
        ),
        -- Some systems open the new claim with the old one's paid, and leave that on the old one too.
        habit as (
            select coalesce(
                avg((first_paid > paid - 0.005)::integer) > 0.9
                and median(abs(first_paid / paid - 1)) < 0.05, false
            ) as carries
            from pairs where paid > 0
        ),
        chains as (
            select successor as claim_id, successor as newest, 0 as numbers_back from pairs
            where successor not in (select claim_id from pairs)
            union all
            select pairs.claim_id, chains.newest, numbers_back + 1
            from pairs inner join chains on pairs.successor = chains.claim_id
            where numbers_back < {_MOST_NUMBERS}
        ),
        links as (
            select
                claims.claim_id, newest, numbers_back, pairs.successor, pairs.handed_over, held,
                if(abs(held) < 0.005, ended, null) as released,
                if(carries, coalesce(earlier.paid, 0), 0) as brought_forward,
                arg_min(segment, numbers_back) over whole as segment,
                min(accident_date) over whole as accident_date, min(report_date) over whole as report_date,
                first(close_date order by numbers_back) over whole as close_date, began
            from claims cross join habit
            left join chains using (claim_id) left join pairs using (claim_id)
            left join pairs as earlier on claims.claim_id = earlier.successor
            where pairs.claim_id is not null or earlier.claim_id is not null
            window whole as (partition by newest)
        )"""


_COLUMNS = ", ".join([*KEYS, "paid::double as paid", "estimate::double as estimate"])
_OTHERS = f"select {_COLUMNS} from given anti join links using (claim_id)"
_DETAILS = "newest as claim_id, links.segment, links.accident_date, links.report_date, links.close_date"
_IS_HANDING_OVER = f"valuation_date >= handed_over - {_HANDOVER}"

_HISTORY = f""",
    moves as (
        select
            {_DETAILS}, event_name, valuation_date, numbers_back, is_closed, estimate,
            (paid - lag(paid, 1, brought_forward) over own)::decimal(28, 6) as payment,
            successor is null or (valuation_date < handed_over and not (is_closed = 1 and {_IS_HANDING_OVER}))
                as is_current
        from given inner join links using (claim_id)
        window own as (partition by given.claim_id order by valuation_date)
    ),
    days as (
        select
            claim_id, segment, accident_date, report_date, close_date, valuation_date,
            max(event_name) as event_name, sum(payment) as payment,
            arg_min((is_closed, estimate), numbers_back) filter (is_current) as position
        from moves group by all
    ),
    positions as (
        select
            *, sum(payment) over so_far as paid,
            coalesce(last_value(position ignore nulls) over so_far, (1, 0.0)) as latest,
            latest[1] as is_closed, latest[2] as estimate
        from days window so_far as (partition by claim_id order by valuation_date)
    )
    {_OTHERS} union all select {_COLUMNS} from positions"""

_LEDGER = f""",
    lines as (
        select
            {_DETAILS}, event_name, valuation_date, paid,
            if({_IS_HANDING_OVER}, null, is_closed) as is_closed,
            if({_IS_HANDING_OVER} and valuation_date >= least(released, handed_over), 0, estimate)
                as estimate,
            handed_over
        from given inner join links using (claim_id)
    ),
    handovers as (
        -- Whatever the old claim still held is released as the new one begins.
        select
            claim_id, segment, accident_date, report_date, close_date, handed_over as valuation_date,
            0 as paid, -sum(estimate::decimal(28, 6)) as estimate
        from lines where handed_over is not null
        group by claim_id, segment, accident_date, report_date, close_date, handed_over
        union all by name
        select {_DETAILS}, began as valuation_date, -brought_forward as paid, 0 as estimate
        from links where brought_forward <> 0
    )
    {_OTHERS} union all select {_COLUMNS} from (from lines union all by name from handovers)"""
