-- One row per report cohort and kind of placeholder estimate that open claims stand on.
select
    segment,
    {{ first_day('report_origin') }} as origin,
    kind,
    claim_count::bigint as claim_count,
    per_claim,
    claim_count * per_claim as reserve,
    claims_seen
from {{ valued('nominal_claims') }}
