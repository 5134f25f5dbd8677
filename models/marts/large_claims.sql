-- One row per claim that is large, that pays for life, or that an exclusion names.
select
    segment,
    claim_id,
    {{ first_day('origin_month') }} as origin,
    {{ first_day('report_origin') }} as report_origin,
    if(is_open, 'open', 'closed') as status,
    is_excluded,
    threshold,
    peak,
    paid,
    case_reserve,
    reserve,
    event,
    yearly_payment
from {{ valued('large_claims') }}
where event is null or peak > threshold
