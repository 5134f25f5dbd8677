-- One row per cell that the triangle methods used, for the segments whose cells differ from the input's.
select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    delay,
    {{ month_end('period') }} as valuation_date,
    paid,
    incurred
from {{ valued('projected_cells') }}
