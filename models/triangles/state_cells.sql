-- One row per report cohort and period end: the four states side by side.
{{ config(materialized='runoff_table') }}

{# For each amount: its SQL before a move, and after. #}
{% set amounts = {
    'count': ('if(is_entering, 0, claims)', 'claims'),
    'paid': ('paid_before', 'paid_after'),
    'estimate': ('estimate_before', 'estimate_after'),
} %}

with changes as (
    select
        is_indexed,
        segment,
        report_origin,
        {%- for name, (before, after) in amounts.items() %}
            sum({{ after }} - {{ before }}) as {{ name }}_change,
            sum(if(is_open, {{ after }}, 0) - if(was_open, {{ before }}, 0)) as open_{{ name }}_change,
            sum(if(flow = 'settle', {{ before }}, 0)) as settled_{{ name }},
            sum(if(not is_open and flow in ('settle', 'new', 'late'), {{ after }}, 0)) as newly_closed_{{ name }},
        {%- endfor %}
        period
    from {{ ref('runoff', 'claim_flows') }}
    group by all
),

cohorts as (
    select distinct is_indexed, segment, report_origin from changes
),

-- Periods before a segment's first valuation are unknown, so they get no row.
cohort_periods as (
    select
        cohorts.*,
        unnest(generate_series(
            calendars.valuation_month, greatest(cohorts.report_origin, calendars.first_month), -calendars.grain
        ))::integer as period,
        (period - cohorts.report_origin) // calendars.grain as delay,
        period = calendars.valuation_month as is_latest
    from cohorts
    inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
),

-- State 2 is what next period's settlements held, so the latest diagonal has none.
balances as (
    select
        cohort_periods.*,
        {%- for name in amounts %}
            sum(changes.{{ name }}_change) over cohort as all_{{ name }},
            sum(changes.open_{{ name }}_change) over cohort as open_{{ name }},
            lead(changes.settled_{{ name }}) over cohort as settling_{{ name }},
            changes.newly_closed_{{ name }},
        {%- endfor %}
        changes.paid_change
    from cohort_periods
    left join changes using (is_indexed, segment, report_origin, period)
    window cohort as (partition by is_indexed, segment, report_origin order by period rows unbounded preceding)
),

zero_filled as (
    select
        is_indexed,
        segment,
        report_origin,
        period,
        delay,
        is_latest,
        {%- for name in amounts %}
            {%- for balance in ('all', 'open', 'settling', 'newly_closed') %}
                coalesce({{ balance }}_{{ name }}, 0) as {{ balance }}_{{ name }},
            {%- endfor %}
        {%- endfor %}
        coalesce(paid_change, 0) as paid_change
    from balances
)

-- The states are 1 staying open, 2 open and about to settle, 3 newly closed, and 4 closed earlier.
select
    is_indexed,
    segment,
    report_origin,
    period,
    delay,
    is_latest,
    {%- for name in amounts %}
        {%- set type = 'bigint' if name == 'count' else 'double' %}
        (open_{{ name }} - settling_{{ name }})::{{ type }} as {{ name }}_1,
        settling_{{ name }}::{{ type }} as {{ name }}_2,
        newly_closed_{{ name }}::{{ type }} as {{ name }}_3,
        (all_{{ name }} - open_{{ name }} - newly_closed_{{ name }})::{{ type }} as {{ name }}_4,
    {%- endfor %}
    all_paid::double as total_paid,
    paid_change::double as payments
from zero_filled
