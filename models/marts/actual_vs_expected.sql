-- One row per origin and measure: its movement since the last valuation, beside what was expected.
{{ config(materialized='runoff_table') }}

{% set same_origin = 'segment, basis, origin_month, measure' %}
with steps as (
    select * from {{ ref('runoff', 'origin_steps') }}
    where actual is not null or years_ago = 0
),

spans as (
    select * from {{ ref('runoff', 'review_spans') }}
    where years_ago = 0
),

earlier as (
    select
        *,
        -- New claims' cost drifts with prices, so only the last three years set it.
        not gains_claims or row_number() over (partition by {{ same_origin }} order by years_ago) <= 3 as is_recent
    from steps
    where years_ago > 0 and base is not null
),

rates as (
    select
        {{ same_origin }},
        count(*) as years,
        sum(actual order by years_ago) filter (is_recent)
        / nullif(sum(base order by years_ago) filter (is_recent), 0) as rate
    from earlier
    group by all
),

fitted as (
    select
        steps.*,
        rates.years,
        coalesce(rates.rate * steps.base, if(rates.years > 0 and not steps.gains_claims, 0, null)) as by_rate,
        -- A miss's variance grows with what was expected and, for money, with what was outstanding.
        abs(by_rate) + if(measure in ('paid', 'incurred'), coalesce(abs(steps.case_reserve), 0), 0) as volume
    from steps left join rates using ({{ same_origin }})
),

own_spreads as (
    select
        {{ same_origin }},
        gains_claims,
        count(*) - 1 as freedom,
        sum(power(actual - by_rate, 2) order by years_ago) as squares,
        sum(volume order by years_ago) * (1 - 1 / count(*)) as volume
    from fitted
    where years_ago > 0 and by_rate is not null and years > 1
    group by all
),

pooled_spreads as (
    select
        segment,
        basis,
        measure,
        gains_claims,
        sum(squares order by origin_month) / nullif(sum(volume order by origin_month), 0) as dispersion
    from own_spreads
    group by all
    having sum(freedom) > 1
),

latest as (
    select
        fitted.*,
        if(measure = 'paid' and not gains_claims, opening.expected_paid, null) as by_reserve,
        -- The oldest origin has no earlier one to follow, and is taken as run off.
        if(not gains_claims and max(fitted.years) over (partition by segment, basis, measure) > 0, 0, null) as nil
    from fitted
    left join {{ ref('runoff', 'opening_reserves') }} as opening using (segment, basis, origin_month)
    where fitted.years_ago = 0
),

compared as (
    select
        latest.*,
        coalesce(latest.by_reserve, latest.by_rate, latest.nil) as expected,
        -- A few years say little of a spread, so all the origins' together count for three more.
        greatest(
            pooled.dispersion + coalesce(
                (own.squares / nullif(own.volume, 0) - pooled.dispersion) * own.freedom / (own.freedom + 3), 0
            ),
            if(latest.measure in ('paid', 'incurred') or pooled.dispersion is null, null, 1)
        ) as dispersion,
        abs(expected) + if(latest.measure in ('paid', 'incurred'), coalesce(abs(latest.case_reserve), 0), 0)
            as at_risk
    from latest
    left join own_spreads as own using ({{ same_origin }}, gains_claims)
    left join pooled_spreads as pooled using (segment, basis, measure, gains_claims)
)

select
    segment,
    compared.basis,
    {{ first_day('origin_month') }} as origin,
    compared.measure,
    {{ month_end('spans.opening_month') }} as opening_date,
    {{ month_end('spans.closing_month') }} as valuation_date,
    round(compared.actual, 4) + 0 as actual,
    compared.expected,
    round(compared.actual, 4) - compared.expected as difference,
    -- The dispersion is about one claim's size, and any origin can be out by one claim.
    if(
        compared.expected is not null,
        sqrt(dispersion * greatest(at_risk, dispersion) * (1 + 1 / coalesce(compared.years, 1))),
        null
    ) as usual_miss,
    if(usual_miss > 0.005, difference / usual_miss, null) as score,
    coalesce(abs(score) > 3, false) as is_unusual,
    case
        when compared.by_reserve is not null then 'opening reserve'
        when compared.by_rate is not null then 'earlier origins'
        when compared.nil is not null then 'taken as run off'
        else 'no earlier origin'
    end as source
from compared
inner join spans using (segment)
-- A measure needs an opening position. New origins alone would pass for the whole segment.
qualify
    bool_or(origin_month <= spans.opening_month and compared.actual is not null)
        over (partition by segment, compared.basis, compared.measure)
