-- One row per origin and measure, on the basis that is booked: what its chain ladder multiplies, and by how much.
select
    segment,
    basis,
    measure,
    {{ first_day('origin_month') }} as origin,
    delay,
    to_date,
    to_ultimate,
    left_out,
    claim_count
from {{ valued('origin_factors') }}
