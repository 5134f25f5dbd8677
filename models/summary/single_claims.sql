-- One row per claim that is open today, one per claim that is near a treaty's retention,
-- and one for what such a claim holds above claim_cap.
select
    if(part = 'open_claim', 'open', part) as listed_as,
    segment,
    first_claim as claim_id,
    report_origin,
    accident_origin,
    coalesce(is_closed, 0) != 1 as is_open,
    placeholder_after as placeholder,
    paid_after::double as paid,
    estimate_after::double as case_reserve
from {{ ref('runoff', 'claim_summary') }}
where part in ('open_claim', 'near_retention', 'above_cap')
