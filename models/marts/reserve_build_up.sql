-- One row per origin and component of the selected reserve.
select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    step,
    component,
    amount
from {{ valued('build_up') }}
