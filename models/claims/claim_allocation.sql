-- One row per segment, origin and value of report_by: the claims' paid and case reserves today.
with moves as (
    select * from {{ ref('runoff', 'claim_moves') }}
),

claim_groups as (
    select * from {{ staged('claim_groups') }}
)

select
    {{ summary_columns('group', dict(
        segment='moves.segment', accident_origin='moves.accident_origin', code='claim_groups.code',
        first_claim='claim_groups.column_names', claims='count(*)',
        paid_after='sum(moves.paid_after)', estimate_after='sum(moves.estimate_after)')) }}
from moves
inner join claim_groups on moves.claim_id = claim_groups.claim_id
where moves.is_latest = 1
group by moves.segment, moves.accident_origin, claim_groups.code, claim_groups.column_names
