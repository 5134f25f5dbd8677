-- One row per origin and measure: its movement since the last valuation, beside what was expected.
{{ config(materialized='runoff_table') }}

{% set origin_and_measure = 'segment, basis, origin_month, measure' %}
{% set money_measures = "('paid', 'incurred')" %}
{% set recent_years = 3 %}
{% set pooled_degrees_of_freedom = 3 %}
{% set half_cent = 0.005 %}
{% set unusual_score = 3 %}

with steps as (
    select * from {{ ref('runoff', 'origin_steps') }}
    where actual is not null or years_ago = 0
),

spans as (
    select * from {{ ref('runoff', 'review_spans') }}
    where years_ago = 0
),

earlier_steps as (
    select
        *,
        -- New claims' cost drifts with prices, so only recent years set their rate.
        not gains_claims
        or row_number() over (partition by {{ origin_and_measure }} order by years_ago) <= {{ recent_years }}
            as is_recent
    from steps
    where years_ago > 0 and base is not null
),

rates as (
    select
        {{ origin_and_measure }},
        count(*) as years,
        sum(actual order by years_ago) filter (is_recent)
        / nullif(sum(base order by years_ago) filter (is_recent), 0) as rate
    from earlier_steps
    group by all
),

fitted as (
    select
        steps.*,
        rates.years,
        coalesce(rates.rate * steps.base, if(rates.years > 0 and not steps.gains_claims, 0, null))
            as expected_from_rate,
        -- The variance of a difference grows with what was expected and, for money, with what was outstanding.
        abs(expected_from_rate) + if(measure in {{ money_measures }}, coalesce(abs(steps.case_reserve), 0), 0)
            as volume
    from steps left join rates using ({{ origin_and_measure }})
),

origin_spreads as (
    select
        {{ origin_and_measure }},
        gains_claims,
        count(*) - 1 as degrees_of_freedom,
        sum(power(actual - expected_from_rate, 2) order by years_ago) as sum_of_squares,
        sum(volume order by years_ago) * (1 - 1 / count(*)) as volume
    from fitted
    where years_ago > 0 and expected_from_rate is not null and years > 1
    group by all
),

pooled_spreads as (
    select
        segment,
        basis,
        measure,
        gains_claims,
        sum(sum_of_squares order by origin_month)
        / nullif(sum(volume order by origin_month), 0) as dispersion
    from origin_spreads
    group by all
    having sum(degrees_of_freedom) > 1
),

latest_steps as (
    select
        fitted.*,
        if(measure = 'paid' and not gains_claims, opening.expected_paid, null) as expected_from_reserve,
        -- The oldest origin has no earlier origin to follow, and is taken as run off.
        if(not gains_claims and max(fitted.years) over (partition by segment, basis, measure) > 0, 0, null)
            as expected_if_run_off
    from fitted
    left join {{ ref('runoff', 'opening_reserves') }} as opening using (segment, basis, origin_month)
    where fitted.years_ago = 0
),

compared as (
    select
        latest_steps.*,
        coalesce(expected_from_reserve, expected_from_rate, expected_if_run_off) as expected,
        -- A few years say little of a spread, so the origin's dispersion is drawn towards the pooled dispersion.
        pooled.dispersion + coalesce(
            (spreads.sum_of_squares / nullif(spreads.volume, 0) - pooled.dispersion) * spreads.degrees_of_freedom
            / (spreads.degrees_of_freedom + {{ pooled_degrees_of_freedom }}),
            0
        ) as blended_dispersion,
        -- A count's dispersion is at least 1, as a Poisson count's is.
        if(latest_steps.measure in {{ money_measures }} or pooled.dispersion is null, null, 1) as min_dispersion,
        greatest(blended_dispersion, min_dispersion) as dispersion,
        abs(expected) + if(measure in {{ money_measures }}, coalesce(abs(latest_steps.case_reserve), 0), 0)
            as expected_volume
    from latest_steps
    left join origin_spreads as spreads using ({{ origin_and_measure }}, gains_claims)
    left join pooled_spreads as pooled using (segment, basis, measure, gains_claims)
)

select
    segment,
    compared.basis,
    {{ first_day('origin_month') }} as origin,
    compared.measure,
    {{ month_end('spans.opening_month') }} as opening_date,
    {{ month_end('spans.closing_month') }} as valuation_date,
    round(compared.actual, 4) + 0 as actual,  -- adding zero turns -0.0 into 0.0
    compared.expected,
    round(compared.actual, 4) - compared.expected as difference,
    -- The dispersion is about one claim's size, and any origin can be out by one claim.
    if(
        compared.expected is not null,
        sqrt(dispersion * greatest(expected_volume, dispersion) * (1 + 1 / coalesce(compared.years, 1))),
        null
    ) as usual_miss,
    if(usual_miss > {{ half_cent }}, difference / usual_miss, null) as score,
    coalesce(abs(score) > {{ unusual_score }}, false) as is_unusual,
    case
        when compared.expected_from_reserve is not null then 'opening reserve'
        when compared.expected_from_rate is not null then 'earlier origins'
        when compared.expected_if_run_off is not null then 'taken as run off'
        else 'no earlier origin'
    end as source
from compared
inner join spans using (segment)
-- A measure needs an opening position. New origins alone would pass for the whole segment.
qualify
    bool_or(origin_month <= spans.opening_month and compared.actual is not null)
        over (partition by segment, compared.basis, compared.measure)
