-- One row per origin and method that has a share of the selected reserve.
select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    method,
    weight,
    source,
    reason
from {{ valued('selection_weights') }}
