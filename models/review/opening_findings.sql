-- One row per finding about what the roll-forward opens with.
{{ config(materialized='runoff_view') }}

{% set absolute_tolerance = 0.01 %}
{% set relative_tolerance = '1e-4' %}

with opening as (
    select * from {{ ref('runoff', 'opening_reserves') }}
),

stored_totals as (
    select
        segment,
        opening_month,
        {{ total('paid') }} as paid
    from opening
    semi join {{ ref('runoff', 'calendars') }} using (segment)
    where source != 'recomputed'
    group by segment, basis, opening_month
    qualify basis = min(basis) over (partition by segment)
),

payments as (
    select segment, period, paid::double as paid from {{ ref('runoff', 'origin_movements') }}
    union all
    select
        segment,
        period,
        paid - coalesce(lag(paid) over (partition by segment, origin_month order by period), 0) as paid
    from {{ rows_of('intake', 'triangle', key=none) }}
    where paid is not null
),

compared as (
    select
        stored_totals.segment,
        stored_totals.paid as stored_paid,
        coalesce({{ total('payments.paid') }}, 0) as input_paid
    from stored_totals
    left join payments
        on stored_totals.segment = payments.segment and stored_totals.opening_month >= payments.period
    group by all
)

select
    'warning' as severity,
    'history_restated' as code,
    format(
        'The roll-forward opens with a stored run that had {:,.2f} paid, but this input has {:,.2f} by '
        || 'that date. The difference shows as payments. If this is another book, give it its own output folder.',
        stored_paid, input_paid
    ) as message,
    segment,
    input_paid - stored_paid as affected_amount
from compared
where abs(input_paid - stored_paid) > {{ absolute_tolerance }} + {{ relative_tolerance }} * abs(stored_paid)

union all by name

select
    'warning' as severity,
    'expected_by_time' as code,
    'The opening run stored no monthly payments for this date, so part of a period is expected pro rata '
    || 'to time. Quick-paying claims will seem to have paid more than expected.' as message,
    segment,
    {{ total('expected_paid') }} as affected_amount
from opening
where is_by_time
group by segment, basis
qualify basis = min(basis) over (partition by segment)

union all by name

select
    'warning' as severity,
    'segment_has_gone' as code,
    'The last valuation reserved for this segment, which is not in the input. That reserve is released.' as message,
    segment,
    {{ total('reserve') }} as affected_amount
from opening anti join {{ ref('runoff', 'calendars') }} using (segment)
group by segment, basis
qualify basis = min(basis) over (partition by segment)

union all by name

select distinct
    'warning' as severity,
    'no_opening_rate' as code,
    'A currency has no rate at the opening valuation, so the roll-forward shows no exchange effect on it.' as message,
    segment
from opening
where lacks_rate

union all by name

select
    if((settings ->> 'opening_date') is null, 'info', 'warning') as severity,
    'no_roll_forward' as code,
    'There is no roll-forward. It opens with a stored valuation of the same grain, or with one a '
    || 'whole number of years earlier that this input can give.' as message
from {{ ref('runoff', 'this_run') }}
where not exists (select 1 from opening)
