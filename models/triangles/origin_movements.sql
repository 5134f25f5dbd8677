-- One row per report cohort, accident origin and period: what changed.
-- Ordinary triangles add these up, and they carry the transitional reserve to accident origins.
{{ config(materialized='runoff_table') }}

with cells as (
    select * from {{ ref('runoff', 'cells') }}
    where not is_indexed
)

select
    segment,
    report_origin,
    report_triangle_origin,
    accident_origin,
    period,
    sum(payments) as paid,
    sum(estimate_after - estimate_before) as estimate,
    sum(estimate_after * is_open - estimate_before * was_open) as open_estimate,
    sum(claims * (1 - was_open - was_closed))::bigint as reported_count,
    sum(claims * (is_closed - was_closed))::bigint as closed_count,
    sum(paid_after * is_closed - paid_before * was_closed) as closed_paid,
    bool_or(estimate_after != 0) as has_estimates
from cells
group by all
