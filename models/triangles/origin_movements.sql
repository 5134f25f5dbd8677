-- One row per report cohort, accident origin and period: what changed.
-- Ordinary triangles add up these movements, which also allocate the transitional reserve to accident origins.
{{ config(materialized='runoff_table') }}

select
    segment,
    report_origin,
    report_triangle_origin,
    accident_origin,
    period,
    sum(payments) as paid,
    sum(estimate_after - estimate_before) as estimate,
    sum(if(is_open, estimate_after, 0) - if(was_open, estimate_before, 0)) as open_estimate,
    sum(if(is_entering, claims, 0))::bigint as reported_count,
    sum(if(is_open, 0, claims) - if(was_open or is_entering, 0, claims))::bigint as closed_count,
    sum(if(is_open, 0, paid_after) - if(was_open, 0, paid_before)) as closed_paid,
    bool_or(estimate_after != 0) as has_estimates
from {{ ref('runoff', 'claim_flows') }}
where not is_indexed
group by all
