-- One row for each claim and date of a history, with each claim joined to the claims that it took over from.
with unjoined_rows as (
    {{ canonical_rows }}
),

links as (
    {{ links }}
),

linked_rows as (
    select
        links.newest_claim_id as claim_id,
        links.segment,
        links.accident_date,
        links.report_date,
        links.close_date,
        links.numbers_back,
        unjoined_rows.event_name,
        unjoined_rows.valuation_date,
        unjoined_rows.is_closed,
        unjoined_rows.estimate,
        (paid - lag(paid, 1, links.paid_brought_forward) over number_rows)::decimal(28, 6) as payment,
        -- An old number gives the status and case reserve until its successor begins.
        -- Its closing is ignored if that came just before the handover.
        links.successor_claim_id is null
        or (
            valuation_date < links.handover_date
            and not (is_closed = 1 and valuation_date >= links.handover_date - interval {{ handover_months }} month)
        ) as gives_position
    from unjoined_rows
    inner join links on unjoined_rows.claim_id = links.claim_id
    window number_rows as (partition by unjoined_rows.claim_id order by unjoined_rows.valuation_date)
),

-- Every number's payments count. The newest number that gives a position on a date decides that date's position.
claim_dates as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        close_date,
        valuation_date,
        max(event_name) as event_name,
        sum(payment) as payment,
        arg_min({ 'is_closed': is_closed, 'estimate': estimate }, numbers_back)
        filter (where gives_position) as position_on_date
    from linked_rows
    group by all
),

-- A claim holds its last position. Before it has any, it is closed with no case reserve.
running_positions as (
    select
        *,
        sum(payment) over claim_to_date as paid,
        coalesce(
            last_value(position_on_date ignore nulls) over claim_to_date, { 'is_closed': 1, 'estimate': 0.0 }
        ) as last_position
    from claim_dates
    window claim_to_date as (partition by claim_id order by valuation_date)
),

joined_rows as (
    select
        *,
        last_position['is_closed'] as is_closed,
        last_position['estimate'] as estimate
    from running_positions
)

select
    {{ key_columns }},
    paid::double as paid,
    estimate::double as estimate
from unjoined_rows
anti join links using (claim_id)

union all

select
    {{ key_columns }},
    paid::double as paid,
    estimate::double as estimate
from joined_rows
