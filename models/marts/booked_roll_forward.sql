-- One row per origin: how the booked reserve got from the last published valuation to this one.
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
unwound as (
    select
        segment,
        origin,
        date_diff('month', opening_run.valuation_date, opening_run.closing_date) / 12 as elapsed,
        {{ total('present_value * (power(amount / present_value, least(elapsed / years, 1)) - 1)') }}
        / nullif({{ total('amount - present_value') }}, 0) as share
    from {{ stored('cash_flow_history') }}
    inner join opening_run using (run_id)
    where present_value != 0
    group by segment, basis, origin, elapsed
    qualify basis = min(basis) over (partition by segment)
),

-- Both runs' spot rates, as straight lines that are level beyond their ends.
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

points as (
    select * from yields
    union all
    select is_today, 0 as term, (settings ->> 'discount_rate')::double as rate
    from both_runs anti join yields using (is_today)
),

lines as (
    select
        *,
        if(lag(term) over curve is null, -1, term) as from_term,
        lead(term, 1, 1e9) over curve as to_term,
        coalesce((lead(rate) over curve - rate) / (lead(term) over curve - term), 0) as slope
    from points
    window curve as (partition by is_today order by term)
),

-- Today's payments at today's rates, less the same payments at the opening's.
repriced as (
    select
        segment,
        origin,
        {{ total('if(is_today, 1, -1) * amount * power(1 + rate + slope * greatest(years - term, 0), -years)') }}
            as gross_effect
    from {{ ref('runoff', 'cash_flows') }} as flows
    semi join gross using (segment, basis)
    inner join lines on flows.years >= lines.from_term and flows.years < lines.to_term
    where flows.method = 'selected' and exists (select 1 from opening_run)
    group by all
),

{% set steps = ['handling_expense', 'discount', 'risk_margin', 'margin', 'above_cap'] %}
moved as (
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
        coalesce(-opening.discount * unwound.share, 0) as unwinding,
        coalesce(
            repriced.gross_effect * (closing.net_reserve + closing.handling_expense) / nullif(closing.gross_reserve, 0),
            0
        ) as change_of_rate,
        {%- for name in steps %}
            coalesce(closing.{{ name }}, 0) - coalesce(opening.{{ name }}, 0) as change_of_{{ name }},
        {%- endfor %}
        coalesce(closing.booked_reserve, 0) as closing_booked
    from opening
    full join closing using (segment, origin)
    left join gross using (segment, origin)
    left join unwound using (segment, origin)
    left join repriced using (segment, origin)
)

select
    moved.segment,
    moved.origin,
    opening_run.valuation_date as opening_date,
    opening_run.closing_date as valuation_date,
    moved.opening_booked,
    moved.net_exchange_effect,
    moved.net_payments,
    moved.net_new_claims,
    moved.closing_net - moved.opening_net - moved.net_exchange_effect + moved.net_payments - moved.net_new_claims
        as net_revision,
    moved.change_of_handling_expense,
    moved.unwinding,
    moved.change_of_rate,
    moved.change_of_discount - moved.unwinding - moved.change_of_rate as discount_on_changes,
    moved.change_of_risk_margin,
    moved.change_of_margin,
    moved.change_of_above_cap,
    moved.closing_booked
from moved cross join opening_run
