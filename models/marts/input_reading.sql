-- One row per line of the account of how the input was read.
select
    affected_count::integer as line,
    message as text
from {{ ref('runoff', 'input_findings') }}
where code = 'read_back'
