-- One row per claim that is large, or that an exclusion names.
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
    reserve
from {{ valued('large_claims') }}
