-- One row per segment and month of the input: the number of rows and, for a ledger, their totals.
-- The model intake runs this first, to find the valuation month and the grain.
with history as (
    select * from {{ ref('runoff', 'stg_history') }}
),

transactions as (
    select * from {{ ref('runoff', 'stg_transactions') }}
),

daily_totals as (
    select
        segment,
        valuation_date,
        count(*) as input_rows,
        {{ money('null') }} as paid,
        {{ money('null') }} as estimate
    from history
    group by segment, valuation_date

    union all

    select
        segment,
        valuation_date,
        count(*) as input_rows,
        sum({{ money('coalesce(paid, 0)') }}) as paid,
        sum({{ money('coalesce(estimate, 0)') }}) as estimate
    from transactions
    group by segment, valuation_date
),

with_months as (
    select
        *,
        {{ month_number('valuation_date') }} as valuation_month
    from daily_totals
)

select
    {{ summary_columns('input', dict(
        segment='segment', period='valuation_month', claims='sum(input_rows)',
        day_of_month='max(extract(day from valuation_date))',
        paid_after='sum(paid)', estimate_after='sum(estimate)')) }}
from with_months
group by segment, valuation_month
