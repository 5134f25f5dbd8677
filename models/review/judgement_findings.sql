-- One row per warning that comes of a row's age: it has expired, or is being used at another date than its own.
{{ config(materialized='runoff_table') }}

{# Enough to know a row again in another run, whatever its line or its reason. #}
{% set identity -%}
    entry ->> [
        '$.segment', '$.basis', '$.method', '$.origin', '$.delay', '$.name', '$.kind', '$.measure',
        '$.factor', '$.amount', '$.ultimate', '$.ibnr', '$.premium', '$.until'
    ]
{%- endset %}

with this_run as (
    select valuation_date, triangle_grain, fiscal_offset from {{ ref('runoff', 'this_run') }}
),

given as (
    select *, {{ identity }} as identity
    from {{ ref('runoff', 'assumptions') }}
    inner join {{ ref('runoff', 'assumption_tables') }} using (assumption)
),

-- A rerun at this date does not count as the last use, or it would silence the warning.
last_uses as (
    select
        assumption,
        {{ identity }} as identity,
        arg_max(run_date, run_number) as used_at,
        arg_max(triangle_grain, run_number) as used_grain
    from {{ rows_in_force(stored('runs'), 'run_number, triangle_grain') }}
    where run_date != (select this_run.valuation_date from this_run)
    group by all
),

dated as (
    select
        given.*,
        coalesce((given.entry ->> 'decided_at')::date, last_uses.used_at) as made_for,
        (given.entry ->> 'until')::date as last_date,
        this_run.valuation_date,
        coalesce(last_uses.used_grain, this_run.triangle_grain) as made_grain,
        this_run.triangle_grain,
        this_run.fiscal_offset
    from given
    cross join this_run
    left join last_uses using (assumption, identity)
),

by_delay as (
    select
        dated.*,
        calendars.development_months as step,
        if(dated.made_grain = dated.triangle_grain, step, dated.made_grain) as step_then,
        (dated.entry ->> 'delay')::integer as delay,
        ({{ month_number('dated.made_for') }} - dated.fiscal_offset) % step_then + 1 + delay * step_then as age_then,
        (calendars.valuation_month - dated.fiscal_offset) % step + 1 + delay * step as age,
        calendars.segment as reached
    from dated
    inner join {{ ref('runoff', 'calendars') }} as calendars on coalesce(dated.segment = calendars.segment, true)
    where
        dated.is_in_force
        and dated.is_by_triangle_delay
        and delay >= 0
        -- With a transitional method, delays are those of the states.
        and coalesce(dated.entry ->> 'method', '') not in ('transitional_state', 'transitional_state_with_ibnr')
),

moved as (
    select distinct on (assumption, place)
        assumption,
        place,
        segment,
        format(
            '{}: delay {} was {} months at {}, and is now {} months. ', place, delay,
            age_then || if(has_ages, '-' || (age_then + step_then), ''),
            made_for,
            age || if(has_ages, '-' || (age + step), '')
        ) || if(
            has_ages,
            'To keep its meaning, give from_age and to_age in place of delay.',
            'Check that it still holds.'
        ) as message
    from by_delay
    where (age, step) != (age_then, step_then) and made_for is not null
    order by assumption, place, reached
)

select
    'warning' as severity,
    'ages_have_moved' as code,
    message,
    segment,
    place
from moved
-- A pattern's rows all move together, so one speaks for them.
qualify assumption != 'reference_patterns' or row_number() over (partition by assumption, segment order by place) = 1

union all by name

select
    'warning' as severity,
    'amount_carried_on' as code,
    format(
        '{}: this amount was chosen for {}, and is used again unchanged. Choose it afresh, or end it with until.',
        place, made_for
    ) as message,
    segment,
    place,
    coalesce(entry ->> 'amount', entry ->> 'ibnr')::double as affected_amount
from dated
where
    is_in_force and made_for < valuation_date and last_date is null
    and is_selection
    and coalesce(entry ->> 'amount', entry ->> 'ultimate', entry ->> 'ibnr') is not null

union all by name

select
    'warning' as severity,
    'premium_carried_on' as code,
    format(
        '{}: this premium was given at {}, when its origin was unfinished. Give what has been earned by now.',
        place, made_for
    ) as message,
    segment,
    place
from dated
where
    is_in_force and made_for < valuation_date and assumption = 'premiums' and (entry ->> 'premium') is not null
    and date_diff('month', (entry ->> 'origin')::date, made_for) between 0 and triangle_grain - 2

union all by name

-- Only a row that the last valuation had, or that a later one will have, is worth a warning.
select
    if(is_news, 'warning', 'info') as severity,
    if(is_early, 'judgement_not_yet_made', 'judgement_expired') as code,
    format(
        '{}, and so {} not used: {}.',
        if(is_early, 'Made for a later valuation', 'Expired'),
        if(count(*) = 1, 'is', 'are'),
        string_agg(place, '; ' order by length(place), place)
    ) as message,
    segment,
    count(*) as affected_count
from (
    select
        *,
        coalesce(last_date >= valuation_date, true) as is_early,
        is_early
        or coalesce(last_date >= (select opened.valuation_date from {{ ref('runoff', 'opening_run') }} as opened), true)
            as is_news
    from dated
    where not is_in_force
) as unused
group by is_news, is_early, segment
