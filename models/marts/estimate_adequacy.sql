-- One row per point of Lovick's views of case estimates. A value above 1 means that estimates have been too low.
with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

ratios as (
    select
        ratios.*,
        calendars.grain,
        calendars.valuation_month - ratios.period as months_ago,
        {{ origin_start('ratios.origin_month', 'triangle_grain', 'calendars') }} as report_month,
        {{ origin_start('ratios.period', 'triangle_grain', 'calendars') }} as calendar_month
    from {{ valued('state_ratios') }} as ratios inner join calendars using (segment)
    where ratios.ratio in ('settle_ratio', 'open_liab', 'closed_liab')
),

analyses as (
    select
        *,
        'report_period' as analysis,
        report_month as start_month,
        null as age_months
    from ratios

    union all

    select
        *,
        'calendar_period' as analysis,
        calendar_month as start_month,
        null as age_months
    from ratios

    union all

    select
        *,
        'latest_diagonal' as analysis,
        null as start_month,
        delay * grain as age_months
    from ratios
    where months_ago = 0

    union all

    -- One month's settlements are few, so the same view is also pooled by year.
    select
        *,
        'latest_year' as analysis,
        null as start_month,
        delay * grain // 12 * 12 as age_months
    from ratios
    where months_ago < 12
)

select
    segment,
    ratio,
    analysis,
    {{ first_day('start_month') }} as period_start,
    age_months,
    {{ total('numerator') }} as numerator,
    {{ total('denominator') }} as denominator,
    {{ total('numerator') }} / nullif({{ total('denominator') }}, 0) as value
from analyses
group by all
