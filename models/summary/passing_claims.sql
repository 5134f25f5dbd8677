-- One row per cohort and period: what was held by claims that joined the open states and settled next period.
select segment, report_origin, period, paid_after::double as paid, estimate_after::double as estimate
from {{ ref('runoff', 'claim_summary') }}
where part = 'passing_through'
