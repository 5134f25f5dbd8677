-- One row per cell of the ordinary triangles and diagnostic that the cell has a value for.
{% set rounding_noise = '1e-9' %}  {# a sigma below this share of its scale is taken as zero #}

with cells as (
    select * from {{ ref('runoff', 'triangle_cells') }}
),

closures as (
    select segment, accident_origin, report_origin, period, closed_paid, 0 as nil_count
    from {{ ref('runoff', 'origin_movements') }}
    union all
    select segment, accident_origin, report_origin, period, 0, nil_count from {{ ref('runoff', 'nil_closures') }}
),

by_basis as (
    select
        segment,
        bases.basis,
        if(bases.basis = 'report', {{ origin_start('report_origin', 'triangle_grain', 'calendars') }}, accident_origin)
            as origin_month,
        closures.period,
        sum(closures.closed_paid) as closed_paid,
        sum(closures.nil_count) as nil_count
    from closures
    inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
    cross join (values ('accident'), ('report')) as bases (basis)
    group by all
),

closed_to_date as (
    select
        segment,
        basis,
        origin_month,
        period,
        sum(closed_paid) over origin as closed_paid,
        -- Cells that were exported in format 1 do not count nil claims.
        if(reduced_with.format_version > 1, sum(nil_count) over origin, null) as nil_count
    from by_basis cross join {{ ref('runoff', 'reduced_with') }} as reduced_with
    window origin as (partition by segment, basis, origin_month order by period)
),

ratios as (
    select
        cells.*,
        cells.paid / nullif(cells.incurred, 0) as paid_to_incurred,
        (cells.incurred - cells.paid) / nullif(cells.reported_count - cells.closed_count, 0) as average_case_reserve,
        -- A triangle does not say which of its payments were on closed claims.
        coalesce(closed_to_date.closed_paid, cells.paid) / nullif(cells.closed_count, 0) as average_settlement,
        cells.closed_count / nullif(cells.reported_count, 0) as closure_rate,
        closed_to_date.nil_count / nullif(cells.closed_count, 0) as nil_rate
    from cells asof left join closed_to_date using (segment, basis, origin_month, period)
),

link_ratios as (
    select
        *,
        sum(numerator::decimal(38, 6)) filter (source = 'used') over same_delay
        / nullif(sum(denominator::decimal(38, 6)) filter (source = 'used') over same_delay, 0) as factor,
        (numerator - factor * denominator) / sqrt(abs(denominator)) as deviation
    from {{ valued('link_ratios') }}
    where denominator != 0
    window same_delay as (partition by segment, basis, measure, delay)
),

-- Mack (1993): a residual is a link ratio's distance from its column's average, in standard deviations.
sigmas as (
    select
        segment,
        basis,
        measure,
        delay,
        sqrt(sum(power(deviation, 2) order by origin_month) / nullif(count(*) - 1, 0)) as sigma,
        sqrt(max(abs(denominator))) as scale
    from link_ratios
    where source = 'used'
    group by all
),

{% set ratio_names = [
    'paid_to_incurred', 'average_case_reserve', 'average_settlement', 'closure_rate', 'nil_rate',
] %}
unpivoted as (
    select
        segment,
        basis,
        origin_month,
        delay,
        period,
        unnest({{ ratio_names }}) as diagnostic,
        unnest([{{ ratio_names | join(', ') }}]) as value
    from ratios

    union all

    select segment, basis, origin_month, delay + 1, period, measure || '_residual', deviation / sigma
    from link_ratios inner join sigmas using (segment, basis, measure, delay)
    where sigma > {{ rounding_noise }} * scale
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    delay::integer as delay,
    {{ month_end('period') }} as valuation_date,
    diagnostic,
    value::double as value
from unpivoted
where isfinite(value)
