-- One row: the number of claim parts whose status changes, and the number that are closed on several dates
-- with no close date.
with claim_rows as (
    {{ claim_rows }}
),

parts as (
    select
        min(is_closed) <> max(is_closed) as status_changes,
        count(distinct valuation_date) filter (where is_closed = 1 and close_date is null) as dates_closed
    from claim_rows
    group by claim_id, part
)

select
    count(*) filter (where status_changes) as changing_parts,
    count(*) filter (where dates_closed > 1) as repeatedly_closed_parts
from parts
