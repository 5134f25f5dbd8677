select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'roll_forward_adds_up'
