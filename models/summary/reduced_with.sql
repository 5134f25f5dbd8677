-- One row: the settings that the claims were reduced with. For exported cells, they may not be today's.
select
    max(paid_after) filter (code = 'format_version')::integer as format_version,
    max(paid_after) filter (code = 'opening_month')::integer as opening_month,
    max(paid_after) filter (code = 'claim_cap') as claim_cap
from {{ ref('runoff', 'claim_summary') }}
where part = 'parameter'
