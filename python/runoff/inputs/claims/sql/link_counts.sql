-- One row, which sums up how claims are joined by previous_claim_id.
with links as (
    {{ links }}
)

select
    count(*) as claim_numbers,
    count(successor_claim_id) as handovers,
    min(claim_id) as example,
    count(*) filter (where newest_claim_id is null) as circular,
    min(claim_id) filter (where newest_claim_id is null) as circular_example,
    coalesce(sum(paid_brought_forward), 0) as paid_brought_forward,
    count(successor_claim_id) filter (where abs(last_estimate) >= {{ half_cent }}) as left_open
from links
