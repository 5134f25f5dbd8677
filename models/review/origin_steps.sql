-- One row per origin, measure and span: how it moved since the last valuation, and how each earlier
-- origin moved at the same age.
{{ config(materialized='runoff_view') }}

with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

spans as (
    select * from {{ ref('runoff', 'review_spans') }}
),

cells as (
    select * from {{ ref('runoff', 'triangle_cells') }}
),

dates as (
    select
        segment,
        period,
        bool_or(is_seen) as is_seen
    from (
        select segment, opening_month as period, is_seen from spans
        union all
        select segment, closing_month as period, true as is_seen from spans
    ) as ends
    group by all
),

-- Each no_ column is zero, or null where the input lacks that measure.
origins as (
    select
        segment,
        cells.basis,
        cells.origin_month,
        cells.origin_month + calendars.triangle_grain - 1 as last_month,
        calendars.has_claims,
        bool_or(cells.is_prior) as is_prior,
        0 * max(cells.paid) as no_paid,
        0 * max(cells.incurred) filter (calendars.has_estimate_history) as no_incurred,
        0 * max(cells.reported_count) as no_reported_count,
        0 * max(cells.closed_count) as no_closed_count
    from cells inner join calendars using (segment)
    group by all
),

given as (
    select cells.* from cells inner join calendars using (segment)
    where calendars.has_claims = 0
),

last_cells as (
    select * from given
    qualify period = max(period) over (partition by segment, origin_month)
),

movements as (
    select
        segment,
        bases.basis,
        if(bases.basis = 'report', report_triangle_origin, accident_origin) as origin_month,
        period,
        sum(paid) as paid,
        sum(paid + estimate) as incurred,
        sum(reported_count) as reported_count,
        sum(closed_count) as closed_count
    from {{ ref('runoff', 'origin_movements') }}
    cross join (values ('accident'), ('report')) as bases (basis)
    group by all
),

{% set measures = ['paid', 'incurred', 'reported_count', 'closed_count'] %}
-- Claims give a position at any month that was seen, and a triangle only on its diagonals.
known as (
    select
        dates.segment,
        movements.basis,
        movements.origin_month,
        dates.period,
        sum(columns({{ measures }}))::double
    from dates inner join movements on dates.segment = movements.segment and dates.period >= movements.period
    where dates.is_seen
    group by all

    union all by name

    select segment, basis, origin_month, period, columns({{ measures }}) from given

    union all by name

    -- An origin whose cells stop early stands at its last, as it does in the reserve.
    select segment, last_cells.basis, last_cells.origin_month, dates.period, columns({{ measures }})
    from last_cells inner join dates using (segment)
    where dates.is_seen and dates.period > last_cells.period

    union all by name

    -- A triangle may have no diagonal at the last valuation, but the run of that date has.
    select segment, basis, origin_month, opening_month as period, paid, incurred
    from {{ ref('runoff', 'opening_reserves') }} inner join spans using (segment, opening_month)
    where not spans.is_seen
),

positions as (
    select
        dates.segment,
        origins.basis,
        origins.origin_month,
        dates.period,
        {%- for name in measures %}
            origins.no_{{ name }} + coalesce(
                known.{{ name }},
                if(origins.origin_month > dates.period or (origins.has_claims = 1 and dates.is_seen), 0, null)
            ) as {{ name }},
        {%- endfor %}
        origins.last_month,
        origins.is_prior
    from dates
    inner join origins using (segment)
    left join known using (segment, basis, origin_month, period)
),

-- The origins that finished in the year before a date say how large the book was.
book_sizes as (
    select segment, basis, period, sum(columns({{ measures }})::decimal(38, 4))::double
    from positions
    where last_month between period - 11 and period
    group by all
)

select
    spans.segment,
    opening.basis,
    opening.origin_month + 12 * spans.years_ago as origin_month,
    spans.years_ago,
    opening.last_month > spans.opening_month as gains_claims,
    opening.incurred - opening.paid as case_reserve,
    unnest({{ measures }}) as measure,
    unnest([
        {%- for name in measures %}
            closing.{{ name }} - opening.{{ name }},
        {%- endfor %}
    ]) as actual,
    -- What the movement is taken to be in proportion to.
    unnest(if(
        gains_claims,
        [
            {%- for name in measures %}
                nullif(coalesce(book.reported_count, book.{{ name }}), 0),
            {%- endfor %}
        ],
        [
            coalesce(case_reserve, opening.paid),
            opening.incurred,
            opening.reported_count,
            coalesce(opening.reported_count - opening.closed_count, opening.closed_count)
        ]
    )) as base
from spans
inner join positions as opening on spans.segment = opening.segment and spans.opening_month = opening.period
inner join positions as closing
    on
        spans.segment = closing.segment and spans.closing_month = closing.period
        and opening.basis = closing.basis and opening.origin_month = closing.origin_month
left join book_sizes as book
    on spans.segment = book.segment and opening.basis = book.basis and spans.opening_month = book.period
where spans.years_ago = 0 or (not opening.is_prior and opening.origin_month <= spans.closing_month)
