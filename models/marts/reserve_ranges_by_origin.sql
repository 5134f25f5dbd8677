-- One row per method, risk model and origin.
select
    segment,
    basis,
    method,
    model,
    {{ first_day('origin_month') }} as origin,
    * exclude (segment, basis, method, model, origin_month, floor)
from {{ valued('ranges') }}
where origin_month >= 0  -- a negative month marks the segment's total
