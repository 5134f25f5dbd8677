-- One row for each part of a claim that was open at its last row, and has no row at the claim's latest date.
with claim_rows as (
    {{ claim_rows }}
),

parts as (
    select
        claim_id,
        max(valuation_date) as last_date,
        arg_max(is_closed, valuation_date) as last_is_closed
    from claim_rows
    group by claim_id, part
)

select claim_id
from parts
qualify last_is_closed = 0 and last_date < max(last_date) over (partition by claim_id)
order by claim_id
