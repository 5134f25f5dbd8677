-- One row per claim that moved most since the last valuation, and one per origin for all the other claims.
{% set movers_per_origin = 20 %}  {# as in claim_movers #}

with spans as (
    select
        segment,
        spans.opening_month,
        spans.closing_month,
        calendars.triangle_grain,
        calendars.fiscal_offset,
        calendars.has_estimate_history
    from {{ ref('runoff', 'review_spans') }} as spans
    inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
    where spans.years_ago = 0 and spans.is_in_input
),

listed_claims as (
    select
        segment,
        moves.claim_id,
        moves.accident_origin,
        {{ origin_start('moves.report_origin', 'triangle_grain', 'spans') }} as report_origin,
        arg_min(moves.flow, moves.period) as first_flow,
        arg_max(moves.is_closed, moves.period) = 0 as is_open,
        arg_max(moves.paid_after, moves.period) as paid,
        arg_max(moves.estimate_after, moves.period) as case_reserve,
        sum(moves.paid_after - moves.paid_before) as paid_change,
        sum(moves.paid_after + moves.estimate_after - moves.paid_before - moves.estimate_before) as incurred_change
    from {{ ref('runoff', 'listed_moves') }} as moves
    inner join spans using (segment)
    where moves.period > spans.opening_month
    group by all
),

largest_movers as (
    select * from listed_claims
    window origin as (partition by segment, accident_origin)
    qualify
        (
            paid_change != 0
            and row_number() over (origin order by abs(paid_change) desc, claim_id asc) <= {{ movers_per_origin }}
        )
        or (
            incurred_change != 0
            and row_number() over (origin order by abs(incurred_change) desc, claim_id asc) <= {{ movers_per_origin }}
        )
),

book_less_largest as (
    select
        segment,
        accident_origin,
        report_triangle_origin as report_origin,
        paid as paid_change,
        paid + estimate as incurred_change
    from {{ ref('runoff', 'origin_movements') }} inner join spans using (segment)
    where period > opening_month

    union all

    select segment, accident_origin, report_origin, -paid_change, -incurred_change from largest_movers
),

other_claims as (
    select
        segment,
        accident_origin,
        report_origin,
        sum(paid_change) as paid_change,
        sum(incurred_change) as incurred_change
    from book_less_largest
    group by all
    having sum(paid_change) != 0 or sum(incurred_change) != 0
),

every_row as (
    select * from largest_movers
    union all by name
    select * from other_claims
)

select
    segment,
    claim_id,
    {{ first_day('accident_origin') }} as origin,
    {{ first_day('report_origin') }} as report_origin,
    {{ month_end('opening_month') }} as opening_date,
    {{ month_end('closing_month') }} as valuation_date,
    case
        when claim_id is null then 'other claims'
        when first_flow in ('new', 'late') then if(is_open, 'new', 'new and settled')
        when first_flow in ('open', 'settle') then if(is_open, 'still open', 'settled')
        else if(is_open, 'reopened', 'closed earlier')
    end as movement,
    paid_change::double as paid_change,
    if(has_estimate_history, incurred_change, null)::double as incurred_change,
    paid::double as paid,
    case_reserve::double as case_reserve
from every_row inner join spans using (segment)
