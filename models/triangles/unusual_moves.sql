-- One row per move of a listed claim, and per cell of the moves on or off a placeholder estimate.
-- A listed claim on a placeholder is in both kinds of row.
{{ config(materialized='runoff_view') }}

select * exclude (may_be_large) from {{ ref('runoff', 'listed_moves') }}
where may_be_large

union all by name

select
    segment,
    report_origin,
    accident_origin,
    period,
    if(flow = 'opening', 'late', flow) as flow,
    (not is_open)::integer as is_closed,
    placeholder_before,
    placeholder_after,
    sum(claims)::bigint as claims,
    sum(columns('(paid|estimate)_(before|after)'))
from {{ ref('runoff', 'claim_flows') }}
where not is_indexed and coalesce(placeholder_before, placeholder_after) is not null
group by all
