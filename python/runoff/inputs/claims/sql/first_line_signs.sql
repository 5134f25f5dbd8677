-- One row: the number of claims whose first line in an amount is positive, less the number where it is negative.
with claim_rows as (
    {{ claim_rows }}
),

-- Of the lines on a claim's first date, the largest counts as its first.
first_lines as (
    select arg_min({{ amount }}, (valuation_date, -abs({{ amount }}))) as first_amount
    from claim_rows
    where {{ amount }} <> 0
    group by claim_id
)

select coalesce(sum(sign(first_amount)), 0) as net_sign
from first_lines
