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
from {{ staged('transactions') }}
where {{ is_known_by_as_of(ref('runoff', 'claim_parameters')) }}
