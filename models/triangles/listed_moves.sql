-- One row per move of each claim that is known singly. The workbench can exclude any of them at once.
{{ config(materialized='runoff_view') }}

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
    1::double as claims,
    paid_before::double as paid_before,
    estimate_before::double as estimate_before,
    paid_after::double as paid_after,
    estimate_after::double as estimate_after,
    part = 'listed_move' as may_be_large
from {{ ref('runoff', 'claim_summary') }}
where part in ('listed_move', 'mover')
