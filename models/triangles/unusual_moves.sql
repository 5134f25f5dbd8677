-- One row per move of a listed claim, and per cell of the moves on or off a placeholder estimate.
-- A listed claim on a placeholder is in both.
{{ config(materialized='runoff_view') }}

select * exclude (may_be_large) from {{ ref('runoff', 'listed_moves') }}
where may_be_large

union all by name

select
    segment,
    report_origin,
    accident_origin,
    period,
    code as flow,
    is_closed,
    placeholder_before,
    placeholder_after,
    sum(claims)::double as claims,
    sum(paid_before)::double as paid_before,
    sum(estimate_before)::double as estimate_before,
    sum(paid_after)::double as paid_after,
    sum(estimate_after)::double as estimate_after
from {{ ref('runoff', 'claim_summary') }}
where part = 'cell' and coalesce(placeholder_before, placeholder_after) is not null
group by all
