-- One row per finding about the age of judgement: it is out of force, or is used at a later date than it was made for.
{{ config(materialized='runoff_table') }}

{# These values identify a row of judgement in another run, even if its line or its reason has changed. #}
{% set row_identity -%}
    entry ->> [
        '$.segment', '$.basis', '$.method', '$.origin', '$.delay', '$.name', '$.kind', '$.measure',
        '$.factor', '$.amount', '$.ultimate', '$.ibnr', '$.premium', '$.until'
    ]
{%- endset %}

with this_run as (
    select valuation_date, triangle_grain, fiscal_offset from {{ ref('runoff', 'this_run') }}
),

opening_run as (
    select valuation_date from {{ ref('runoff', 'opening_run') }}
),

calendars as (
    select segment, valuation_month, development_months from {{ ref('runoff', 'calendars') }}
),

judgement as (
    select *, {{ row_identity }} as row_identity
    from {{ ref('runoff', 'assumptions') }}
    inner join {{ ref('runoff', 'assumption_tables') }} using (assumption)
),

-- A rerun at this date does not count as the last use, or it would silence the warning.
last_uses as (
    select
        assumption,
        {{ row_identity }} as row_identity,
        arg_max(run_date, run_number) as valuation_date,
        arg_max(triangle_grain, run_number) as triangle_grain
    from {{ rows_in_force(stored('runs'), 'run_number, triangle_grain') }}
    where run_date != (select this_run.valuation_date from this_run)
    group by all
),

-- A row was made for the valuation in its decided_at, or else for the last other valuation that used it.
dated_judgement as (
    select
        judgement.*,
        coalesce((judgement.entry ->> 'decided_at')::date, last_uses.valuation_date) as made_for_date,
        coalesce(last_uses.triangle_grain, this_run.triangle_grain) as made_for_grain,
        (judgement.entry ->> 'until')::date as until_date,
        this_run.valuation_date,
        this_run.triangle_grain,
        this_run.fiscal_offset
    from judgement
    cross join this_run
    left join last_uses using (assumption, row_identity)
),

-- Each row that names a delay, once for each segment that it applies to.
delay_rows as (
    select
        dated.*,
        calendars.segment as affected_segment,
        calendars.valuation_month,
        (dated.entry ->> 'delay')::integer as delay,
        calendars.development_months as step_months,
        if(dated.made_for_grain = dated.triangle_grain, step_months, dated.made_for_grain) as earlier_step_months
    from dated_judgement as dated
    inner join calendars on coalesce(dated.segment = calendars.segment, true)
    where
        dated.is_in_force
        and dated.is_by_triangle_delay
        and delay >= 0
        -- With a transitional method, a delay counts the steps of the state triangles.
        and coalesce(dated.entry ->> 'method', '') not in ('transitional_state', 'transitional_state_with_ibnr')
),

-- In a yearly triangle of calendar years, delay 1 starts at 24 months in December, but at 18 months in June.
delay_ages as (
    select
        *,
        (valuation_month - fiscal_offset) % step_months + 1 + delay * step_months as age,
        ({{ month_number('made_for_date') }} - fiscal_offset) % earlier_step_months + 1
        + delay * earlier_step_months as earlier_age
    from delay_rows
),

rows_with_moved_ages as (
    select distinct on (assumption, place)
        assumption,
        place,
        segment,
        format(
            '{}: delay {} was {} months at {}, and is now {} months. {}',
            place,
            delay,
            earlier_age || if(has_ages, '-' || (earlier_age + earlier_step_months), ''),
            made_for_date,
            age || if(has_ages, '-' || (age + step_months), ''),
            if(
                has_ages,
                'To keep its meaning, give from_age and to_age in place of delay.',
                'Check that it still holds.'
            )
        ) as message
    from delay_ages
    where (age, step_months) != (earlier_age, earlier_step_months) and made_for_date is not null
    order by assumption, place, affected_segment
),

moved_ages as (
    select
        'warning' as severity,
        'ages_have_moved' as code,
        message,
        segment,
        place
    from rows_with_moved_ages
    -- A reference pattern's rows all move together, so only its first row is reported.
    qualify
        assumption != 'reference_patterns'
        or row_number() over (partition by assumption, segment order by place) = 1
),

carried_judgement as (
    select * from dated_judgement
    where is_in_force and made_for_date < valuation_date
),

carried_amounts as (
    select
        'warning' as severity,
        'amount_carried_on' as code,
        format(
            '{}: this amount was chosen for {}, and is used again unchanged. Choose it afresh, or end it with until.',
            place, made_for_date
        ) as message,
        segment,
        place,
        coalesce(entry ->> 'amount', entry ->> 'ibnr')::double as affected_amount
    from carried_judgement
    where
        is_selection
        and until_date is null
        and coalesce(entry ->> 'amount', entry ->> 'ultimate', entry ->> 'ibnr') is not null
),

carried_premiums as (
    select
        'warning' as severity,
        'premium_carried_on' as code,
        format(
            '{}: this premium was given at {}, when its origin was unfinished. Give what has been earned by now.',
            place, made_for_date
        ) as message,
        segment,
        place
    from carried_judgement
    where
        assumption = 'premiums'
        and (entry ->> 'premium') is not null
        -- An origin's months run from 0 to triangle_grain - 1, and it is unfinished before the last of them.
        and date_diff('month', (entry ->> 'origin')::date, made_for_date) between 0 and triangle_grain - 2
),

unused_rows as (
    select
        segment,
        place,
        coalesce(until_date >= valuation_date, true) as is_for_later_valuation,
        -- Only a row that the last valuation had, or that a later valuation will have, is worth a warning.
        is_for_later_valuation
        or coalesce(until_date >= (select opening_run.valuation_date from opening_run), true) as is_warning
    from dated_judgement
    where not is_in_force
),

unused_judgement as (
    select
        if(is_warning, 'warning', 'info') as severity,
        if(is_for_later_valuation, 'judgement_not_yet_made', 'judgement_expired') as code,
        format(
            '{}, and so {} not used: {}.',
            if(is_for_later_valuation, 'Made for a later valuation', 'Expired'),
            if(count(*) = 1, 'is', 'are'),
            string_agg(place, '; ' order by length(place), place)
        ) as message,
        segment,
        count(*) as affected_count
    from unused_rows
    group by is_warning, is_for_later_valuation, segment
)

select * from moved_ages  -- noqa: ambiguous.set_columns
union all by name
select * from carried_amounts
union all by name
select * from carried_premiums
union all by name
select * from unused_judgement
