-- One row per method and risk model, for the segment's total.
select * exclude (origin_month, floor)
from {{ valued('ranges') }}
where origin_month < 0  -- a negative month marks the total
