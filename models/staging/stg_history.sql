-- One row per claim and valuation date up to as_of. Empty when the input has another shape.
select
    claim_id,
    segment,
    accident_date,
    report_date,
    valuation_date,
    is_closed,
    paid,
    estimate
from {{ staged('history') }}
where {{ is_known_by_as_of(ref('runoff', 'claim_parameters')) }}
