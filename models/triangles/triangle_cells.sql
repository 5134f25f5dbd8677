-- One row per known cell of the ordinary triangles, made from claims or read from an input triangle.
{{ config(materialized='runoff_table') }}

with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

diagonals as (
    select
        segment,
        has_accident_dates,
        unnest(diagonals) as period
    from calendars
),

movements as (
    select * from {{ ref('runoff', 'origin_movements') }}
),

input_cells as (
    select * from {{ rows_of('intake', 'triangle', key=none) }}
),

-- A movement counts on the first diagonal at or after its period.
by_basis as (
    select
        movements.segment,
        bases.basis,
        if(bases.basis = 'report', movements.report_triangle_origin, movements.accident_origin)
            as origin_month,
        diagonals.period,
        bool_or(movements.has_estimates) as has_estimates,
        sum(movements.paid) as paid,
        sum(movements.estimate) as estimate,
        sum(movements.reported_count) as reported_count,
        sum(movements.closed_count) as closed_count
    from movements
    asof inner join diagonals on movements.segment = diagonals.segment and movements.period <= diagonals.period
    cross join (values ('accident'), ('report')) as bases (basis)
    where bases.basis = 'report' or diagonals.has_accident_dates = 1
    group by all
),

origins as (
    select
        by_basis.segment,
        by_basis.basis,
        -- The first month for which case reserves are known, or null if they never are.
        case
            when bool_or(by_basis.has_estimates) then if(calendars.has_estimate_history, 0, calendars.valuation_month)
        end as estimated_from,
        unnest(generate_series(
            min(by_basis.origin_month), calendars.valuation_month, calendars.triangle_grain
        ))::integer as origin_month
    from by_basis inner join calendars using (segment)
    group by
        by_basis.segment, by_basis.basis, calendars.valuation_month, calendars.triangle_grain,
        calendars.has_estimate_history
),

known_cells as (
    select
        origins.*,
        diagonals.period
    from origins
    inner join diagonals on origins.segment = diagonals.segment and origins.origin_month <= diagonals.period
),

from_claims as (
    select
        segment,
        basis,
        origin_month,
        period,
        (sum(coalesce(by_basis.paid, 0)) over origin)::double as paid,
        if(
            period >= known_cells.estimated_from,
            sum(coalesce(by_basis.paid + by_basis.estimate, 0)) over origin,
            null
        )::double as incurred,
        (sum(coalesce(by_basis.reported_count, 0)) over origin)::double as reported_count,
        (sum(coalesce(by_basis.closed_count, 0)) over origin)::double as closed_count,
        null::double as open_count  -- only an input triangle may give this count by itself
    from known_cells
    left join by_basis using (segment, basis, origin_month, period)
    window origin as (partition by segment, basis, origin_month order by period)
),

component_movements as (
    select
        shares.segment,
        shares.share_name as component,
        shares.accident_origin,
        shares.report_origin,
        diagonals.period,
        sum(shares.payments) as paid,
        sum(shares.estimate_change) as estimate
    from {{ ref('runoff', 'split_movements') }} as shares
    asof inner join diagonals on shares.segment = diagonals.segment and shares.period <= diagonals.period
    where shares.split_by = 'component'
    group by all
),

-- A movement has a weight of 1 in the cells that include it, and 0 in the segment's other cells. So a cell with no
-- movement sums to zero, while an amount that the input lacks stays null.
component_cells as (
    select
        known_cells.*,
        shares.component,
        shares.paid,
        shares.estimate,
        (
            shares.period <= known_cells.period
            and known_cells.origin_month
            = if(known_cells.basis = 'report', shares.report_origin, shares.accident_origin)
        )::integer as cell_weight
    from known_cells inner join component_movements as shares on known_cells.segment = shares.segment
),

-- These columns stay null unless the setting components is on and the input has components.
components as (
    select
        segment,
        basis,
        origin_month,
        {%- for name in ('expense', 'recovery') %}
            {%- for measure, amount in (('paid', 'paid'), ('case', 'estimate')) %}
                sum({{ amount }} * cell_weight) filter (component = '{{ name }}')::double
                    as {{ name }}_{{ measure }},
            {%- endfor %}
        {%- endfor %}
        period
    from component_cells
    group by all
),

all_cells as (
    select *, false as is_prior
    from from_claims left join components using (segment, basis, origin_month, period)
    union all by name
    select *, 'accident' as basis from input_cells
)

select
    all_cells.*,
    (all_cells.period - all_cells.origin_month) // calendars.development_months as delay
from all_cells inner join calendars using (segment)
