-- One row per known cell of the ordinary triangles, made from claims or as given.
{{ config(materialized='table') }}

with grid as (
    select * from {{ part('input_review', 'grid') }}
),

movements as (
    select * from {{ ref('origin_movements') }}
),

given as (
    select * from {{ part('intake', 'triangle') }}
),

-- Diagonals are a whole period apart and end on the valuation date.
by_basis as (
    select
        movements.segment,
        bases.basis,
        if(bases.basis = 'report', movements.report_triangle_origin, movements.accident_origin)
            as origin_month,
        {{ period_end('movements.period', 'triangle_grain', 'grid') }} as period,
        min(movements.first_period) as first_period,
        bool_or(movements.has_estimates) as has_estimates,
        sum(movements.paid) as paid,
        sum(movements.estimate) as estimate,
        sum(movements.reported_count) as reported_count,
        sum(movements.closed_count) as closed_count
    from movements
    cross join grid
    cross join (values ('accident'), ('report')) as bases (basis)
    where bases.basis = 'report' or grid.has_accident_dates = 1
    group by all
),

origins as (
    select
        by_basis.segment,
        by_basis.basis,
        min(by_basis.first_period) as first_period,
        bool_or(by_basis.has_estimates) as has_estimates,
        unnest(generate_series(min(by_basis.origin_month), grid.valuation_month, grid.triangle_grain))::integer
            as origin_month
    from by_basis cross join grid
    group by by_basis.segment, by_basis.basis, grid.valuation_month, grid.triangle_grain
),

known as (
    select
        origins.*,
        unnest(generate_series(
            grid.valuation_month, greatest(origins.origin_month, origins.first_period), -grid.triangle_grain
        ))::integer as period
    from origins cross join grid
),

from_claims as (
    select
        segment,
        basis,
        origin_month,
        period,
        (sum(coalesce(by_basis.paid, 0)) over origin)::double as paid,
        if(known.has_estimates, sum(coalesce(by_basis.paid + by_basis.estimate, 0)) over origin, null)::double
            as incurred,
        (sum(coalesce(by_basis.reported_count, 0)) over origin)::double as reported_count,
        (sum(coalesce(by_basis.closed_count, 0)) over origin)::double as closed_count
    from known
    left join by_basis using (segment, basis, origin_month, period)
    window origin as (partition by segment, basis, origin_month order by period)
),

both_kinds as (
    select * from from_claims
    union all by name
    select *, 'accident' as basis from given
)

select
    both_kinds.*,
    (both_kinds.period - both_kinds.origin_month) // grid.development_months as delay
from both_kinds cross join grid
