-- One row per claim and day with a transaction: its position at the end of that day.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

transactions as (
    select * from {{ ref('runoff', 'stg_transactions') }}
),

events as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        valuation_date,
        -- Some systems stamp today's status on every old transaction.
        case
            when close_date > valuation_date then 0
            when is_closed is null and close_date is not null then 1
            else is_closed
        end as is_closed,
        {{ money('coalesce(paid, 0)') }} as paid,
        {{ money('coalesce(estimate, 0)') }} as estimate
    from transactions

    union all

    select
        transactions.claim_id,
        transactions.segment,
        transactions.accident_date,
        transactions.report_date,
        transactions.close_date as valuation_date,
        1 as is_closed,
        0 as paid,
        0 as estimate
    from transactions cross join parameters
    where
        transactions.close_date > transactions.valuation_date
        and transactions.close_date <= parameters.as_of
),

days as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        valuation_date,
        -- Rows have no order within a day, and a closure is nearly always the day's last word.
        max(is_closed) as is_closed,
        min(is_closed) as lowest_status,
        sum(paid) as paid,
        sum(estimate) as estimate
    from events
    group by claim_id, segment, accident_date, report_date, valuation_date
),

running as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        valuation_date,
        lowest_status,
        max(case when is_closed = 0 then valuation_date end) over claim as last_opened,
        max(case when is_closed = 1 then valuation_date end) over claim as last_closed,
        sum(paid) over claim as paid,
        sum(estimate) over claim as estimate
    from days
    window claim as (partition by claim_id order by valuation_date)
)

select
    running.claim_id,
    running.segment,
    running.accident_date,
    running.report_date,
    running.valuation_date,
    case
        when running.lowest_status < 0 then -1
        when parameters.status_from_estimate = 1 and running.estimate = 0 then 1
        when running.last_closed is null or running.last_opened > running.last_closed then 0
        else 1
    end as is_closed,
    cast(running.paid as double) as paid,
    cast(running.estimate as double) as estimate
from running cross join parameters
