-- One row per line of what was understood of the input.
select
    affected_count::integer as line,
    message as text
from {{ ref('runoff', 'input_findings') }}
where code = 'read_back'
