select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'state_2_enters_state_3'
