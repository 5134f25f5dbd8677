-- One row per known cell of the ordinary triangles, made from claims or as given.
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

given as (
    select * from {{ rows_of('intake', 'triangle', key=none) }}
),

-- A movement counts on the first diagonal at or after it.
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
        -- The first month for which case reserves are known, if there is one.
        if(bool_or(by_basis.has_estimates), if(calendars.has_estimate_history, 0, calendars.valuation_month), null)
            as estimated_from,
        unnest(generate_series(
            min(by_basis.origin_month), calendars.valuation_month, calendars.triangle_grain
        ))::integer as origin_month
    from by_basis inner join calendars using (segment)
    group by
        by_basis.segment, by_basis.basis, calendars.valuation_month, calendars.triangle_grain,
        calendars.has_estimate_history
),

known as (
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
            period >= known.estimated_from, sum(coalesce(by_basis.paid + by_basis.estimate, 0)) over origin, null
        )::double as incurred,
        (sum(coalesce(by_basis.reported_count, 0)) over origin)::double as reported_count,
        (sum(coalesce(by_basis.closed_count, 0)) over origin)::double as closed_count,
        null::double as open_count  -- only a triangle may give it alone
    from known
    left join by_basis using (segment, basis, origin_month, period)
    window origin as (partition by segment, basis, origin_month order by period)
),

component_movements as (
    select
        parts.segment,
        parts.share_name as component,
        parts.accident_origin,
        parts.report_origin,
        diagonals.period,
        sum(parts.payments) as paid,
        sum(parts.estimate_change) as estimate
    from {{ ref('runoff', 'split_movements') }} as parts
    asof inner join diagonals on parts.segment = diagonals.segment and parts.period <= diagonals.period
    where parts.split_by = 'component'
    group by all
),

component_cells as (
    select
        known.*,
        parts.component,
        parts.paid,
        parts.estimate,
        (
            parts.period <= known.period
            and known.origin_month = if(known.basis = 'report', parts.report_origin, parts.accident_origin)
        )::integer as counts
    from known inner join component_movements as parts on known.segment = parts.segment
),

-- These stay null unless the setting components is on, and the input has them.
components as (
    select
        segment,
        basis,
        origin_month,
        {%- for name in ('expense', 'recovery') %}
            {%- for measure, amount in (('paid', 'paid'), ('case', 'estimate')) %}
                sum({{ amount }} * counts) filter (component = '{{ name }}')::double as {{ name }}_{{ measure }},
            {%- endfor %}
        {%- endfor %}
        period
    from component_cells
    group by all
),

both_kinds as (
    select *, false as is_prior
    from from_claims left join components using (segment, basis, origin_month, period)
    union all by name
    select *, 'accident' as basis from given
)

select
    both_kinds.*,
    (both_kinds.period - both_kinds.origin_month) // calendars.development_months as delay
from both_kinds inner join calendars using (segment)
