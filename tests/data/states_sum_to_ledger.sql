select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'states_sum_to_ledger'
