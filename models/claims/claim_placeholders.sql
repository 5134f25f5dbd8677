-- One row per segment and report year: the amounts that mark a case estimate as a placeholder.
-- The macro `placeholder_kind` applies these amounts to a move.
-- Each report year is judged on what was known by its end, so that a backtest cannot look ahead.
{% set token_share = 0.02 %}  {# of the typical settled claim #}
{% set formula_share = 0.25 %}  {# of a report year's opening estimates #}
{% set formula_claims = 3 %}  {# the fewest that must have opened on the amount so far #}

with moves as (
    select * from {{ ref('runoff', 'claim_moves') }}
),

entries_and_settlements as (
    select
        segment,
        report_age,
        move_age,
        case when flow <> 'settle' and is_closed = 0 then estimate_after end as opening_estimate,
        case when is_closed = 1 and paid_after > 0 then ln(cast(paid_after as double)) end as log_cost
    from moves
    where flow in ('new', 'late', 'settle')
),

report_years as (
    select
        segment,
        report_age,
        max(move_age) as first_seen_age
    from entries_and_settlements
    group by segment, report_age
),

settlements as (
    select
        segment,
        move_age,
        sum(log_cost) as log_cost,
        count(log_cost) as claims
    from entries_and_settlements
    group by segment, move_age
),

-- The typical claim is the geometric mean, which no very large claim can move far.
tokens as (
    select
        report_years.segment,
        report_years.report_age,
        {{ token_share }} * exp(sum(settlements.log_cost) / nullif(sum(settlements.claims), 0)) as token
    from report_years
    inner join settlements
        on report_years.segment = settlements.segment and report_years.first_seen_age <= settlements.move_age
    group by report_years.segment, report_years.report_age
),

openings as (
    select
        entries.segment,
        entries.report_age,
        entries.opening_estimate,
        count(*) as claims
    from entries_and_settlements as entries
    inner join report_years
        on
            entries.segment = report_years.segment
            and entries.report_age = report_years.report_age
            and entries.move_age = report_years.first_seen_age
    where entries.opening_estimate > 0
    group by entries.segment, entries.report_age, entries.opening_estimate
),

openings_by_year as (
    select
        segment,
        report_age,
        sum(claims) as claims
    from openings
    group by segment, report_age
),

common_openings as (
    select openings.*
    from openings
    inner join openings_by_year
        on openings.segment = openings_by_year.segment and openings.report_age = openings_by_year.report_age
    where openings.claims >= {{ formula_share }} * openings_by_year.claims
),

formulas as (
    select
        common.segment,
        common.report_age,
        common.opening_estimate,
        row_number() over (partition by common.segment, common.report_age order by common.opening_estimate)
            as formula_number
    from common_openings as common
    inner join openings as openings_to_date
        on
            common.segment = openings_to_date.segment
            and common.opening_estimate = openings_to_date.opening_estimate
            and common.report_age <= openings_to_date.report_age
    group by common.segment, common.report_age, common.opening_estimate
    having sum(openings_to_date.claims) >= {{ formula_claims }}
)

-- No more than four amounts can each have a quarter of the opening estimates.
select
    report_years.segment,
    report_years.report_age,
    {%- for number in (1, 2, 3, 4) %}
        max(case when formulas.formula_number = {{ number }} then formulas.opening_estimate end)
            as formula_{{ number }},
    {%- endfor %}
    coalesce(max(tokens.token), 0) as token
from report_years
left join tokens on report_years.segment = tokens.segment and report_years.report_age = tokens.report_age
left join formulas on report_years.segment = formulas.segment and report_years.report_age = formulas.report_age
group by report_years.segment, report_years.report_age
