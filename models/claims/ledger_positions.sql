-- One row per claim and day with a transaction: the claim's position at the end of that day.
{% set unknown_status = -1 %}  {# claim_faults openings it #}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

transactions as (
    select * from {{ ref('runoff', 'stg_transactions') }}
),

segments as (
    select
        transactions.segment,
        min(transactions.valuation_date) as first_date,
        max(coalesce(calendars.valuation_month, parameters.valuation_month)) as valuation_month
    from transactions
    cross join parameters
    left join {{ ref('runoff', 'own_calendars') }} as calendars on transactions.segment = calendars.segment
    group by transactions.segment
),

-- Transactions after as_of count here, as their claims may have been reported by then.
all_transactions as (
    select * from {{ staged('transactions') }}
),

claims as (
    select
        claim_id,
        min(segment) as segment,
        min(accident_date) as accident_date,
        min(report_date) as report_date,
        min(close_date) as close_date,
        min(valuation_date) as first_date
    from all_transactions
    group by claim_id
),

-- A claim is open from its report or, if the ledger starts later than that, from the ledger's start.
openings as (
    select
        claims.*,
        greatest(claims.report_date, segments.first_date) as opened_on,
        segments.valuation_month
    from claims
    inner join segments on claims.segment = segments.segment
),

-- The transactions, with an entry of no money for each claim's opening and for its close date.
entries as (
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
        0 as is_report,
        {{ money('coalesce(paid, 0)') }} as paid,
        {{ money('coalesce(estimate, 0)') }} as estimate
    from transactions

    union all

    select
        openings.claim_id,
        openings.segment,
        openings.accident_date,
        openings.report_date,
        openings.opened_on as valuation_date,
        0 as is_closed,
        1 as is_report,
        0 as paid,
        0 as estimate
    from openings cross join parameters
    where
        {{ month_number('openings.opened_on') }} < {{ month_number('openings.first_date') }}
        and {{ month_number('openings.opened_on') }} <= openings.valuation_month
        and openings.opened_on <= parameters.as_of
        and coalesce(openings.close_date > openings.opened_on, true)

    union all

    select
        transactions.claim_id,
        transactions.segment,
        transactions.accident_date,
        transactions.report_date,
        transactions.close_date as valuation_date,
        1 as is_closed,
        0 as is_report,
        0 as paid,
        0 as estimate
    from transactions
    cross join parameters
    inner join segments on transactions.segment = segments.segment
    where
        transactions.close_date > transactions.valuation_date
        and {{ month_number('transactions.close_date') }} <= segments.valuation_month
        and transactions.close_date <= parameters.as_of
),

daily_totals as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        valuation_date,
        -- Rows have no order within a day, and a closure is nearly always the day's last transaction.
        max(is_closed) as is_closed,
        min(is_closed) as lowest_status,
        min(is_report) as is_report,
        sum(paid) as paid,
        sum(estimate) as estimate
    from entries
    group by claim_id, segment, accident_date, report_date, valuation_date
),

balances as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        valuation_date,
        lowest_status,
        is_report,
        max(case when is_closed = 0 then valuation_date end) over claim as last_opened,
        max(case when is_closed = 1 then valuation_date end) over claim as last_closed,
        sum(paid) over claim as paid,
        sum(estimate) over claim as estimate
    from daily_totals
    window claim as (partition by claim_id order by valuation_date)
)

select
    balances.claim_id,
    balances.segment,
    balances.accident_date,
    balances.report_date,
    balances.valuation_date,
    case
        when balances.lowest_status < 0 then {{ unknown_status }}
        when parameters.status_from_estimate = 1 and balances.estimate = 0 and balances.is_report = 0 then 1
        when balances.last_closed is null or balances.last_opened > balances.last_closed then 0
        else 1
    end as is_closed,
    cast(balances.paid as double) as paid,
    cast(balances.estimate as double) as estimate
from balances cross join parameters
