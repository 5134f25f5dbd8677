-- One row: the number of claims whose lines run forward in time down the file, and the number that run backward.
with claim_rows as (
    {{ claim_rows }}
),

claim_ends as (
    select
        arg_min(valuation_date, row_order) as top_date,
        arg_max(valuation_date, row_order) as bottom_date
    from claim_rows
    group by claim_id
)

select
    count(*) filter (where top_date < bottom_date) as forward_claims,
    count(*) filter (where top_date > bottom_date) as backward_claims
from claim_ends
