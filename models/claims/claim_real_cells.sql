-- One row per segment, report cohort, period and flow, with each claim's paid indexed payment by payment.
-- It is empty unless inflation_method is exact.
with moves as (
    select * from {{ ref('runoff', 'claim_moves') }}
),

factors as (
    select * from {{ ref('runoff', 'exact_price_factors') }}
),

indexed_payments as (
    select
        moves.claim_id,
        moves.segment,
        moves.report_origin,
        moves.period,
        moves.flow,
        moves.is_closed,
        {{ money('(moves.paid_after - moves.paid_before) * factors.factor') }} as payment
    from moves
    inner join factors on moves.segment = factors.segment and moves.period = factors.period
),

running_totals as (
    select
        *,
        sum(payment) over (partition by claim_id order by period) as real_paid
    from indexed_payments
)

select
    {{ summary_columns('real_cell', dict(
        segment='segment', report_origin='report_origin', period='period', code='flow',
        is_closed='is_closed', paid_before='sum(real_paid - payment)', paid_after='sum(real_paid)')) }}
from running_totals
group by segment, report_origin, period, flow, is_closed
