-- One row per origin and period: the change in the number of claims that are closed with nothing paid.
select segment, report_origin, accident_origin, period, claims as nil_count
from {{ ref('runoff', 'claim_summary') }}
where part = 'nil'
