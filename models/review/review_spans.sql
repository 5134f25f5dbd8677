-- One row per segment for the span since the last valuation, and one for the same months of each
-- earlier year that the input has both ends of.
{{ config(materialized='runoff_table') }}

{% set years_searched = 10 %}
{% set max_spans = 6 %}  {# the latest span and five earlier spans #}

with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

stored_opening as (
    select max(opening_month) as opening_month from {{ ref('runoff', 'opening_reserves') }}
    where source != 'recomputed'
),

-- The span opens where the roll-forward does. With no roll-forward, it opens at opening_date or a year ago.
openings as (
    select
        calendars.segment,
        calendars.valuation_month,
        coalesce(
            stored_opening.opening_month,
            {{ month_number("(this_run.settings ->> 'opening_date')::date") }},
            calendars.valuation_month - 12
        ) as opening_month
    from calendars
    cross join stored_opening
    cross join {{ ref('runoff', 'this_run') }} as this_run
),

months_in_input as (
    select segment, list(distinct period) as months
    from {{ ref('runoff', 'triangle_cells') }} as triangle_cells
    semi join calendars on triangle_cells.segment = calendars.segment and calendars.has_claims = 0
    group by segment

    union all

    select
        segment,
        list_filter(generate_series(valuation_month, first_month, -grain), lambda period: period not in unseen)
    from calendars
    where has_claims = 1
),

spans as (
    select
        segment,
        years.years_ago::integer as years_ago,
        (openings.opening_month - 12 * years.years_ago)::integer as opening_month,
        (openings.valuation_month - 12 * years.years_ago)::integer as closing_month,
        list_contains(months_in_input.months, openings.opening_month - 12 * years.years_ago)
        and list_contains(months_in_input.months, openings.valuation_month - 12 * years.years_ago) as is_in_input
    from openings
    inner join months_in_input using (segment)
    cross join range({{ years_searched }}) as years (years_ago)
    where
        openings.opening_month < openings.valuation_month
        -- Only what was known at the opening can say what was expected.
        and (years.years_ago = 0 or openings.valuation_month - 12 * years.years_ago <= openings.opening_month)
)

select * from spans
where is_in_input or years_ago = 0
qualify row_number() over (partition by segment order by years_ago) <= {{ max_spans }}
