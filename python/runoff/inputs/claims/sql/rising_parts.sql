-- One row: the number of claim parts that have an amount on several dates, and the number of those in which
-- the amount starts at its lowest and ends at its highest, as a running total does.
with claim_rows as (
    {{ claim_rows }}
),

parts as (
    select
        arg_min({{ amount }}, (valuation_date, {{ amount }})) as first_amount,
        arg_max({{ amount }}, (valuation_date, {{ amount }})) as last_amount,
        min({{ amount }}) as lowest,
        max({{ amount }}) as highest
    from claim_rows
    group by claim_id, part
    having count(distinct valuation_date) > 1 and highest > 0
)

select
    count(*) as parts,
    count(*) filter (where first_amount = lowest and last_amount = highest) as rising_parts
from parts
