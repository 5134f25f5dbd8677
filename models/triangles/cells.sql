-- One row per flow of claims into a cell, with what it did to the open and the closed totals.
{{ config(materialized='runoff_view') }}

with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

flows as (
    select
        *,
        min(period) over (partition by segment) as first_period
    from {{ ref('runoff', 'claim_summary') }}
    where part in ('cell', 'real_cell')
)

select
    flows.part = 'real_cell' as is_indexed,
    flows.segment,
    flows.report_origin,
    flows.accident_origin,
    {{ origin_start('flows.report_origin', 'triangle_grain', 'calendars') }} as report_triangle_origin,
    flows.report_month,
    flows.accident_month,
    flows.period,
    flows.first_period,
    -- Older claims on the first valuation came with a system conversion. They are not late.
    case
        when flows.code = 'late' and flows.period = flows.first_period then 'opening'
        else flows.code
    end as flow,
    flows.is_closed,
    1 - flows.is_closed as is_open,
    (flows.code in ('open', 'settle'))::integer as was_open,
    (flows.code in ('closed', 'closed_nil', 'reopen'))::integer as was_closed,
    flows.claims,
    flows.paid_before,
    flows.paid_after,
    flows.estimate_before,
    flows.estimate_after,
    flows.paid_after - flows.paid_before as payments
from flows inner join calendars using (segment)
