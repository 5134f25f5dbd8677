-- One row per move of each claim that is known singly. The workbench can exclude any of them at once.
select
    segment,
    first_claim as claim_id,
    report_origin,
    accident_origin,
    period,
    code as flow,
    is_closed,
    placeholder_before,
    placeholder_after,
    paid_before,
    estimate_before,
    paid_after,
    estimate_after,
    1 as claims,
    part = 'listed_move' as may_be_large
from {{ ref('runoff', 'claim_summary') }}
where part in ('listed_move', 'mover')
