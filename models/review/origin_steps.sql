-- One row per origin, measure and span: how the origin moved since the last valuation, and how each earlier
-- origin moved at the same age.
{{ config(materialized='runoff_view') }}

{% set measures = ['paid', 'incurred', 'reported_count', 'closed_count'] %}

with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

spans as (
    select * from {{ ref('runoff', 'review_spans') }}
),

cells as (
    select * from {{ ref('runoff', 'triangle_cells') }}
),

span_ends as (
    select segment, opening_month as period, is_in_input from spans
    union all
    select segment, closing_month as period, true as is_in_input from spans
),

dates as (
    select
        segment,
        period,
        bool_or(is_in_input) as is_in_input
    from span_ends
    group by all
),

origins as (
    select
        segment,
        cells.basis,
        cells.origin_month,
        cells.origin_month + calendars.triangle_grain - 1 as last_month,
        calendars.has_claims,
        bool_or(cells.is_prior) as is_prior,
        count(cells.paid) > 0 as has_paid,
        count(cells.incurred) filter (calendars.has_estimate_history) > 0 as has_incurred,
        count(cells.reported_count) > 0 as has_reported_count,
        count(cells.closed_count) > 0 as has_closed_count
    from cells inner join calendars using (segment)
    group by all
),

input_cells as (
    select cells.* from cells inner join calendars using (segment)
    where calendars.has_claims = 0
),

last_cells as (
    select * from input_cells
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

-- Claims give a position at any month that is in the input, and a triangle only on its diagonals.
known_positions as (
    select
        dates.segment,
        movements.basis,
        movements.origin_month,
        dates.period,
        sum(columns({{ measures }}))::double
    from dates inner join movements on dates.segment = movements.segment and dates.period >= movements.period
    where dates.is_in_input
    group by all

    union all by name

    select segment, basis, origin_month, period, columns({{ measures }}) from input_cells

    union all by name

    -- An origin whose cells stop early stands at its last cell, as it does in the reserve.
    select segment, last_cells.basis, last_cells.origin_month, dates.period, columns({{ measures }})
    from last_cells inner join dates using (segment)
    where dates.is_in_input and dates.period > last_cells.period

    union all by name

    -- A triangle may have no diagonal at the last valuation, but the run of that date stored its position.
    select segment, basis, origin_month, opening_month as period, paid, incurred
    from {{ ref('runoff', 'opening_reserves') }} inner join spans using (segment, opening_month)
    where not spans.is_in_input
),

positions as (
    select
        dates.segment,
        origins.basis,
        origins.origin_month,
        dates.period,
        origins.origin_month > dates.period or (origins.has_claims = 1 and dates.is_in_input) as is_zero_if_absent,
        {%- for name in measures %}
            case
                when not origins.has_{{ name }} then null
                when known_positions.{{ name }} is not null then known_positions.{{ name }}
                when is_zero_if_absent then 0
            end as {{ name }},
        {%- endfor %}
        origins.last_month,
        origins.is_prior
    from dates
    inner join origins using (segment)
    left join known_positions using (segment, basis, origin_month, period)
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
    -- The movement is taken to be in proportion to this base. Each list is in the order of `measures`.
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
