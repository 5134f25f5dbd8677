-- One row per breach of an identity that must hold. Any row stops the build.
{{ config(materialized='runoff_table') }}

{% set absolute_tolerance = 0.011 %}  {# just over a cent #}
{% set relative_tolerance = '1e-12' %}  {# for the rounding of floating point #}

{% set has_reserve = 'segment in (select summary.segment from summary where summary.paid is not null)' %}
{% set is_compared = "miss_on_new_claims is not null and source = 'recomputed'" %}
{% set in_roll_forward -%}
    measure = 'paid' and (segment, basis, origin) in (
        select (roll_forward.segment, roll_forward.basis, roll_forward.origin)
        from {{ ref('runoff', 'roll_forward') }} as roll_forward
        where roll_forward.miss_on_new_claims is not null and roll_forward.source = 'recomputed'
    )
{%- endset %}
{% set steps_to_booked -%}
    opening_booked + net_exchange_effect - net_payments + net_new_claims + net_revision + change_of_handling_expense
    + unwinding + change_of_rate + discount_on_changes + change_of_risk_margin + change_of_margin
    + change_of_above_cap - closing_booked
{%- endset %}

with summary as (
    select * from {{ ref('runoff', 'reserve_summary') }}
),

calendars as (
    select *, {{ month_end('valuation_month') }} as valuation_date from {{ ref('runoff', 'calendars') }}
),

states as (
    select * from {{ ref('runoff', 'state_triangles') }}
),

net as (
    select * from {{ ref('runoff', 'net_reserves') }}
),

components as (
    select * from {{ ref('runoff', 'component_reserves') }}
),

-- State 3 is state 2 plus what it paid on settling, and claims first seen already closed.
settlement_entries as (
    select
        segment,
        origin,
        if(state = 2, delay + 1, delay) as delay,
        if(state = 2, claim_count, -claim_count) as claims,
        if(state = 2, paid, -paid) as paid
    from states
    where state in (2, 3) and (claim_count != 0 or paid != 0)

    union all

    select
        segment, {{ first_day('report_origin') }}, (period - report_origin) // calendars.grain,
        if(flow = 'settle', 0, claims), payments::double
    from {{ ref('runoff', 'claim_flows') }} inner join calendars using (segment)
    where not is_indexed and not is_open and flow in ('settle', 'new', 'late')
),

settlement_differences as (
    select segment, origin, delay, sum(claims) as claims_difference, sum(paid) as paid_difference
    from settlement_entries
    group by all
    having claims_difference != 0 or abs(paid_difference) > {{ relative_tolerance }} * sum(abs(paid))
),

-- Each identity is written as entries that must net to nothing for each segment and location.
-- Every branch gives check_name, segment, location, claims, paid and estimate, in that order.
-- An identity on a single amount, such as a reserve, puts that amount under paid.
entries as (
    select
        'states_sum_to_ledger' as check_name,
        states.segment,
        'latest diagonal' as location,
        states.claim_count as claims,
        states.paid,
        states.estimate
    from states
    inner join calendars on states.segment = calendars.segment and states.valuation_date = calendars.valuation_date

    union all

    select
        'states_sum_to_ledger', segment, 'latest diagonal',
        -claims, excess_paid - latest_paid, excess_estimate - latest_estimate
    from {{ ref('runoff', 'control_totals') }}

    union all

    select
        'states_sum_to_ledger', segment, 'triangles',
        input_claims - triangle_claims, paid_difference, case_reserve_difference
    from {{ ref('runoff', 'reconciliation') }}

    union all

    select
        'state_2_enters_state_3', segment, origin || ' at delay ' || delay,
        claims_difference, paid_difference, 0
    from settlement_differences

    union all

    select 'cash_flows_sum_to_reserves', segment, concat_ws(' ', basis, method, origin), 0, amount, 0
    from {{ ref('runoff', 'cash_flows') }}

    union all

    select 'cash_flows_sum_to_reserves', segment, concat_ws(' ', basis, method, origin), 0, -reserve, 0
    from {{ ref('runoff', 'reserves') }}

    union all

    select 'claims_sum_to_reserve', segment, 'transitional_state', 0, reserve - from_choices, 0
    from {{ ref('runoff', 'claim_reserves') }}

    union all

    select 'claims_sum_to_reserve', segment, method, 0, -reserve, 0
    from {{ ref('runoff', 'reserves') }}
    where method = 'transitional_state'

    union all

    select 'build_up_sums_to_reserve', segment, concat_ws(' ', basis, origin), 0, amount, 0
    from {{ ref('runoff', 'reserve_build_up') }}

    union all

    select 'build_up_sums_to_reserve', segment, concat_ws(' ', basis, origin), 0, -reserve, 0
    from {{ ref('runoff', 'reserves') }}
    where method = 'selected'

    union all

    select 'choices_sum_to_reserve', segment, concat_ws(' ', basis, origin), 0, amount, 0
    from {{ ref('runoff', 'choices') }}
    where kind != 'margin'

    union all

    select
        'choices_sum_to_reserve', segment, concat_ws(' ', basis, origin), 0,
        if(method = 'selected', -1, weights.weight) * coalesce(reserves.reserve, reserves.ibnr), 0
    from {{ ref('runoff', 'reserves') }} as reserves
    left join {{ ref('runoff', 'selection_weights') }} as weights using (segment, basis, origin, method)
    where method = 'selected' or weights.weight is not null

    union all

    select 'choices_sum_to_reserve', null, 'margins', 0, -(entry ->> 'amount')::double, 0
    from {{ ref('runoff', 'assumptions') }}
    where assumption = 'adjustments' and is_in_force and (entry ->> 'kind') = 'margin'

    union all

    select 'choices_sum_to_reserve', null, 'margins', 0, amount, 0
    from {{ ref('runoff', 'choices') }}
    where kind = 'margin'

    union all

    select
        'roll_forward_adds_up',
        segment,
        concat_ws(' ', basis, origin),
        0,
        unnest([
            opening_reserve, exchange_effect, -payments, actual_less_expected, new_claims, change_of_estimate,
            -closing_reserve
        ]),
        0
    from {{ ref('runoff', 'roll_forward') }}

    union all

    -- Two marts must agree on each of these totals, so the second mart's amount is negated.
    {%- for location, mart, amount, condition in [
        ('paid', 'reserve_summary', 'paid', 'true'),
        ('paid', 'reconciliation', '-triangle_paid', has_reserve),
        ('gross reserve', 'reserve_summary', 'reserve', 'true'),
        ('gross reserve', 'booked_reserves', '-gross_reserve', 'true'),
        ('net reserve', 'net_reserves', 'net_reserve', 'true'),
        ('net reserve', 'booked_reserves', '-net_reserve', 'segment in (select net.segment from net)'),
        ('allocation', 'reserve_summary', 'paid + reserve', 'true'),
        ('allocation', 'allocated_reserves', '-paid - reserve', 'true'),
        ('payments', 'roll_forward', 'payments', is_compared),
        ('payments', 'actual_vs_expected', '-actual', in_roll_forward),
        ('booked roll-forward', 'booked_roll_forward', steps_to_booked, 'true'),
    ] %}
        select 'marts_agree', segment, '{{ location }}', 0, {{ amount }}, 0 from {{ ref('runoff', mart) }}
        where {{ condition }}

        union all
    {% endfor %}

    select
        'gross_is_ceded_plus_net',
        segment,
        origin || unnest([' paid', ' case reserve', ' reserve']),
        0,
        unnest([
            gross_paid - ceded_paid - net_paid,
            coalesce(gross_case_reserve - ceded_case_reserve - net_case_reserve, 0),
            gross_reserve - ceded_reserve - net_reserve
        ]),
        0
    from net

    union all

    select 'gross_is_ceded_plus_net', segment, 'cash flows', 0, -net_reserve, -gross_reserve from net

    union all

    select 'gross_is_ceded_plus_net', segment, 'cash flows', 0, net_amount, net_amount + ceded_amount
    from {{ ref('runoff', 'net_cash_flows') }}

    union all

    select 'components_sum_to_reserve', segment, concat_ws(' ', basis, origin), 0, paid, reserve from components

    union all

    select 'components_sum_to_reserve', segment, concat_ws(' ', basis, origin), 0, -paid, -reserve
    from {{ ref('runoff', 'reserves') }} semi join components using (segment)
    where method = 'selected'
)

select
    check_name,
    segment,
    location,
    sum(claims) as claims_out,
    sum(paid) as paid_out,
    sum(estimate) as estimate_out
from entries
group by all
having
    claims_out != 0
    or abs(paid_out) > {{ absolute_tolerance }} + {{ relative_tolerance }} * sum(abs(paid))
    or abs(estimate_out) > {{ absolute_tolerance }} + {{ relative_tolerance }} * sum(abs(estimate))
