-- One row per report cohort and period end: the four states side by side, and the flows into them.
{{ config(materialized='runoff_table') }}

with calendars as (
    select * from {{ ref('runoff', 'calendars') }}
),

cells as (
    select * from {{ ref('runoff', 'cells') }}
),

passing as (
    select * from {{ ref('runoff', 'claim_summary') }}
    where part = 'passing_through'
),

{% set settled = "is_closed = 1 and flow in ('settle', 'new', 'late')" %}
{% set sums = {
    'open_count_change': ('claims * (is_open - was_open)', 'true'),
    'open_paid_change': ('paid_after * is_open - paid_before * was_open', 'true'),
    'open_estimate_change': ('estimate_after * is_open - estimate_before * was_open', 'true'),
    'closed_count_change': ('claims * (is_closed - was_closed)', 'true'),
    'closed_paid_change': ('paid_after * is_closed - paid_before * was_closed', 'true'),
    'closed_estimate_change': ('estimate_after * is_closed - estimate_before * was_closed', 'true'),
    'settled_count': ('claims', "flow = 'settle'"),
    'settled_paid_before': ('paid_before', "flow = 'settle'"),
    'settled_estimate_before': ('estimate_before', "flow = 'settle'"),
    'count_3': ('claims', settled),
    'paid_3': ('paid_after', settled),
    'estimate_3': ('estimate_after', settled),
    'entered_count': ('claims', "flow in ('new', 'late')"),
    'open_payments': ('payments', "flow = 'open'"),
    'settle_payments': ('payments', "flow = 'settle'"),
    'settle_estimate': ('estimate_after', "flow = 'settle'"),
    'closed_payments': ('payments', "flow = 'closed'"),
    'nil_payments': ('payments', "flow = 'closed_nil'"),
    'nil_estimate': ('estimate_after', "flow = 'closed_nil'"),
    'reopen_payments': ('payments', "flow = 'reopen'"),
    'reopen_estimate': ('estimate_after', "flow = 'reopen'"),
    'reopen_carried': ('paid_before', "flow = 'reopen'"),
    'reopen_released': ('estimate_before', "flow = 'reopen'"),
    'new_open_paid': ('paid_after * is_open', "flow = 'new'"),
    'new_open_estimate': ('estimate_after * is_open', "flow = 'new'"),
    'new_closed_paid': ('paid_after * is_closed', "flow = 'new'"),
    'new_closed_estimate': ('estimate_after * is_closed', "flow = 'new'"),
    'late_open_paid': ('paid_after * is_open', "flow = 'late'"),
    'late_open_estimate': ('estimate_after * is_open', "flow = 'late'"),
    'late_closed_paid': ('paid_after * is_closed', "flow = 'late'"),
    'late_closed_estimate': ('estimate_after * is_closed', "flow = 'late'"),
} %}

cohorts as (
    select distinct
        is_indexed,
        segment,
        report_origin,
        first_period
    from cells
),

-- Periods before a segment's first valuation are unknown, so they get no row.
known as (
    select
        cohorts.*,
        unnest(generate_series(
            calendars.valuation_month, greatest(cohorts.report_origin, cohorts.first_period), -calendars.grain
        ))::integer as period
    from cohorts inner join calendars using (segment)
),

flows as (
    select
        is_indexed,
        segment,
        report_origin,
        {%- for name, (amount, condition) in sums.items() %}
            coalesce(sum(case when {{ condition }} then {{ amount }} end), 0) as {{ name }},
        {%- endfor %}
        period
    from known
    left join cells using (is_indexed, segment, report_origin, period)
    group by all
),

-- State 2 is what next period's settlements held, so the latest diagonal has none.
balances as (
    select
        *,
        lead(settled_count, 1, 0) over cohort as count_2,
        lead(settled_paid_before, 1, 0) over cohort as paid_2,
        lead(settled_estimate_before, 1, 0) over cohort as estimate_2,
        sum(open_count_change) over cohort as open_count,
        sum(open_paid_change) over cohort as open_paid,
        sum(open_estimate_change) over cohort as open_estimate,
        sum(closed_count_change) over cohort as closed_count,
        sum(closed_paid_change) over cohort as closed_paid,
        sum(closed_estimate_change) over cohort as closed_estimate
    from flows
    window cohort as (partition by is_indexed, segment, report_origin order by period)
)

select
    balances.*,
    (balances.period - balances.report_origin) // calendars.grain as delay,
    balances.period = calendars.valuation_month as is_latest,
    balances.open_count - balances.count_2 as count_1,
    balances.open_paid - balances.paid_2 as paid_1,
    balances.open_estimate - balances.estimate_2 as estimate_1,
    balances.closed_count - balances.count_3 as count_4,
    balances.closed_paid - balances.paid_3 as paid_4,
    balances.closed_estimate - balances.estimate_3 as estimate_4,
    coalesce(passing.paid_after, 0) as passing_paid,
    coalesce(passing.estimate_after, 0) as passing_estimate
from balances
inner join calendars using (segment)
left join passing using (segment, report_origin, period)
