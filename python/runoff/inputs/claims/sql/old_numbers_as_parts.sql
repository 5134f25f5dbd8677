-- One row for each input row. Each number that a joined claim has had becomes a part of its newest number.
with claim_rows as (
    {{ claim_rows }}
),

links as (
    {{ links }}
)

select
    claim_rows.* replace (
        coalesce(links.newest_claim_id, claim_rows.claim_id) as claim_id,
        concat(claim_rows.part, claim_rows.claim_id) as part
    )
from claim_rows
left join links on claim_rows.claim_id = links.claim_id
