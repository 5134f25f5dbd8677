-- One row per origin: how the booked reserve got from the last published valuation to this valuation.
{% set before_any_term = -1 %}  {# years #}
{% set after_any_term = '1e9' %}

with opening_run as (
    select * from {{ ref('runoff', 'opening_run') }}
    where run_id in (select history.run_id from {{ stored('booked_history') }} as history)
),

opening as (
    select * from {{ stored('booked_history') }} semi join opening_run using (run_id)
),

closing as (
    select * from {{ ref('runoff', 'booked_origins') }}
),

gross as (
    select * from {{ ref('runoff', 'roll_forward') }}
    where is_booked
),

-- Each payment's discount unwinds at its own rate, for the time that has passed or until it was due.
unwinding_shares as (
    select
        segment,
        origin,
        date_diff('month', opening_run.valuation_date, opening_run.closing_date) / 12 as years_elapsed,
        {{ total('present_value * (power(amount / present_value, least(years_elapsed / years, 1)) - 1)') }}
        / nullif({{ total('amount - present_value') }}, 0) as share
    from {{ stored('cash_flow_history') }}
    inner join opening_run using (run_id)
    where present_value != 0
    group by segment, basis, origin, years_elapsed
    qualify basis = min(basis) over (partition by segment)
),

both_runs as (
    select true as is_today, settings, assumptions, valuation_date from {{ ref('runoff', 'this_run') }}
    union all
    select false as is_today, settings, assumptions, valuation_date from opening_run
),

yields as (
    select is_today, (entry ->> 'years')::double as term, (entry ->> 'rate')::double as rate
    from {{ rows_in_force('both_runs', 'is_today') }}
    where assumption = 'yield_curve'
),

-- A run with no yield curve has a flat curve at its discount_rate.
curve_points as (
    select * from yields
    union all
    select is_today, 0 as term, (settings ->> 'discount_rate')::double as rate
    from both_runs anti join yields using (is_today)
),

-- Spot rates lie on straight lines between a curve's points, and are level beyond its ends.
curve_lines as (
    select
        *,
        if(lag(term) over curve is null, {{ before_any_term }}, term) as from_term,
        lead(term, 1, {{ after_any_term }}) over curve as to_term,
        coalesce((lead(rate) over curve - rate) / (lead(term) over curve - term), 0) as slope
    from curve_points
    window curve as (partition by is_today order by term)
),

-- The effect is today's future payments valued at today's rates, less the same payments at the opening's rates.
repriced as (
    select
        segment,
        origin,
        {{ total('if(is_today, 1, -1) * amount * power(1 + rate + slope * greatest(years - term, 0), -years)') }}
            as gross_effect
    from {{ ref('runoff', 'cash_flows') }} as flows
    semi join gross using (segment, basis)
    inner join curve_lines on flows.years >= curve_lines.from_term and flows.years < curve_lines.to_term
    where flows.method = 'selected' and exists (select 1 from opening_run)
    group by all
),

{% set booking_steps = ['handling_expense', 'discount', 'risk_margin', 'margin', 'above_cap'] %}
movements as (
    select
        segment,
        origin,
        coalesce(opening.booked_reserve, 0) as opening_booked,
        coalesce(opening.net_reserve, 0) as opening_net,
        coalesce(closing.net_reserve, 0) as closing_net,
        coalesce(gross.exchange_effect * opening.net_reserve / nullif(opening.gross_reserve, 0), 0)
            as net_exchange_effect,
        -- The gross payments are at today's exchange rates, which the opening's paid is not.
        coalesce(gross.payments - (closing.gross_paid - closing.net_paid), 0)
        + if(closing.gross_paid is null, 0, coalesce(opening.gross_paid - opening.net_paid, 0)) as net_payments,
        coalesce(gross.new_claims * coalesce(
            (closing.net_paid + closing.net_reserve) / nullif(closing.gross_paid + closing.gross_reserve, 0), 1
        ), 0) as net_new_claims,
        coalesce(-opening.discount * unwinding_shares.share, 0) as unwinding,
        coalesce(
            repriced.gross_effect * (closing.net_reserve + closing.handling_expense) / nullif(closing.gross_reserve, 0),
            0
        ) as change_of_rate,
        {%- for name in booking_steps %}
            coalesce(closing.{{ name }}, 0) - coalesce(opening.{{ name }}, 0) as change_of_{{ name }},
        {%- endfor %}
        coalesce(closing.booked_reserve, 0) as closing_booked
    from opening
    full join closing using (segment, origin)
    left join gross using (segment, origin)
    left join unwinding_shares using (segment, origin)
    left join repriced using (segment, origin)
)

select
    movements.segment,
    movements.origin,
    opening_run.valuation_date as opening_date,
    opening_run.closing_date as valuation_date,
    movements.opening_booked,
    movements.net_exchange_effect,
    movements.net_payments,
    movements.net_new_claims,
    movements.closing_net - movements.opening_net - movements.net_exchange_effect
    + movements.net_payments - movements.net_new_claims as net_revision,
    movements.change_of_handling_expense,
    movements.unwinding,
    movements.change_of_rate,
    movements.change_of_discount - movements.unwinding - movements.change_of_rate as discount_on_changes,
    movements.change_of_risk_margin,
    movements.change_of_margin,
    movements.change_of_above_cap,
    movements.closing_booked
from movements cross join opening_run
