-- One row: what the claims were reduced with, which for exported cells may not be today's settings.
select
    max(paid_after) filter (code = 'format_version')::integer as format_version,
    max(paid_after) filter (code = 'opening_month')::integer as opening_month,
    max(paid_after) filter (code = 'claim_cap') as claim_cap
from {{ ref('runoff', 'claim_summary') }}
where part = 'parameter'
