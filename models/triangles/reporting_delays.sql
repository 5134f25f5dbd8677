-- One row per accident month, report month and period first recorded: how many claims.
{{ config(materialized='runoff_view') }}

select
    segment,
    accident_month,
    report_month,
    period,
    sum(claims)::bigint as claims
from {{ ref('runoff', 'claim_flows') }}
where not is_indexed and is_entering
group by all
