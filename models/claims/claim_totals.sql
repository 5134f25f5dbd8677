-- One row per control total or parameter. The totals come straight from the rows, for the reconciliation and audit.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

steps as (
    select * from {{ ref('runoff', 'claim_steps') }}
),

parameter_rows as (
    {%- for name in [
        'format_version', 'valuation_month', 'spacing', 'grain', 'triangle_grain', 'fiscal_offset',
        'is_ledger', 'has_accident_dates', 'has_status', 'list_open_claims', 'claim_cap', 'large_claim',
        'opening_month', 'listed_above',
    ] %}
        select '{{ name }}' as code, {{ money(name) }} as amount from parameters
        {{ 'union all' if not loop.last }}
    {%- endfor %}
)

select
    {{ summary_columns('latest', dict(
        segment='segment', is_closed='is_closed', claims='count(*)',
        paid_after='sum(paid)', estimate_after='sum(estimate)')) }}
from steps
where next_month is null
group by segment, is_closed

union all

select {{ summary_columns('steps', dict(claims='count(*)')) }}
from steps

union all

-- These open claims skipped a valuation. That is rare in a monthly extract, and usual if rows are written on change.
select {{ summary_columns('gaps', dict(segment='steps.segment', period='steps.valuation_month', claims='count(*)')) }}
from steps cross join parameters
where steps.was_closed = 0 and steps.valuation_month - steps.prior_month > parameters.spacing
group by steps.segment, steps.valuation_month

union all

{% for name in ['spacing', 'grain'] %}
    select
        {{ summary_columns('calendar', dict(
            segment='segment', period='valuation_month', code="'" ~ name ~ "'", claims=name)) }}
    from {{ ref('runoff', 'own_calendars') }}

    union all
{% endfor %}

select {{ summary_columns('parameter', dict(code='code', paid_after='amount')) }}
from parameter_rows
