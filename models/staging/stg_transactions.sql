-- One row per transaction up to as_of. Empty when the input has another shape.
select
    claim_id,
    segment,
    accident_date,
    report_date,
    valuation_date,
    close_date,
    is_closed,
    paid,
    estimate
from {{ source('scratch', 'transactions') }}
-- A row without a date is kept, so that it is refused and not lost.
where coalesce(valuation_date <= (select parameters.as_of from {{ ref('claim_parameters') }} as parameters), true)
