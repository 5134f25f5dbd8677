-- One row per origin of the selected reserve at the last valuation.
-- That is the published reserve or, if there is none, the reserve on today's data cut back to that date.
{{ config(materialized='runoff_view') }}

with opening_run as (
    select * from {{ ref('runoff', 'opening_run') }}
),

stored_reserves as (
    select * from {{ stored('reserve_history') }}
    where method = 'selected' and reserve is not null
),

flows as (
    select
        flows.*,
        opening_run.closing_date
    from {{ stored('cash_flow_history') }} as flows
    inner join opening_run using (run_id)
    where flows.period_start <= opening_run.closing_date
),

-- A period that has only partly passed takes the payments expected in the months that have passed.
-- If no monthly payments were stored, the period's amount is taken pro rata to time.
elapsed_flows as (
    select
        flows.segment,
        flows.basis,
        flows.origin,
        flows.payment_date > flows.closing_date and count(months.amount) = 0 as is_by_time,
        case
            when flows.payment_date <= flows.closing_date then flows.amount
            when is_by_time
                then
                    flows.amount * (date_diff('month', flows.period_start, flows.closing_date) + 1)
                    / (date_diff('month', flows.period_start, flows.payment_date) + 1)
            else {{ total('if(months.payment_date <= flows.closing_date, months.amount, 0)') }}
        end as amount
    from flows
    left join {{ stored('expected_payments') }} as months
        on
            flows.run_id = months.run_id
            and flows.segment = months.segment
            and flows.basis = months.basis
            and flows.origin = months.origin
            and months.payment_date between flows.period_start and flows.payment_date
    group by
        flows.segment, flows.basis, flows.origin, flows.period_start, flows.payment_date,
        flows.closing_date, flows.amount
),

expected as (
    select
        segment,
        basis,
        origin,
        {{ total('amount') }} as expected_paid,
        bool_or(is_by_time) as is_by_time
    from elapsed_flows
    group by all
)

select
    segment,
    basis,
    {{ month_number('origin') }} as origin_month,
    {{ month_number('opening_run.valuation_date') }} as opening_month,
    stored_reserves.paid,
    stored_reserves.paid + stored_reserves.case_reserve as incurred,
    stored_reserves.reserve,
    coalesce(expected.expected_paid, 0) as expected_paid,
    expected.is_by_time,
    'run ' || run_id as source,
    opening_run.exchange_rates
from stored_reserves
inner join opening_run using (run_id)
left join expected using (segment, basis, origin)

union all by name

select
    *,
    'recomputed' as source
from {{ valued('opening') }}
where not exists (select 1 from opening_run)
