-- One row per accident origin: the claims still to be reported, and their cost.
select
    segment,
    {{ first_day('origin_month') }} as origin,
    claim_count,
    reserve
from {{ valued('unreported_claims') }}
