-- One row per move of each claim that is listed singly. The workbench can exclude any of these claims at once.
with valued_apart as (
    select first_claim, code as event_name, period as regular_from
    from {{ ref('runoff', 'claim_summary') }}
    where part = 'apart'
)

select
    moves.segment,
    first_claim as claim_id,
    moves.report_origin,
    moves.accident_origin,
    moves.report_month,
    moves.accident_month,
    moves.period,
    moves.code as flow,
    moves.is_closed,
    moves.placeholder_before,
    moves.placeholder_after,
    moves.paid_before,
    moves.estimate_before,
    moves.paid_after,
    moves.estimate_after,
    1 as claims,
    valued_apart.event_name,
    valued_apart.regular_from,
    moves.part = 'listed_move' as may_be_large
from {{ ref('runoff', 'claim_summary') }} as moves
left join valued_apart using (first_claim)
where moves.part in ('listed_move', 'mover')
