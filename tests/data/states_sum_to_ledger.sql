select * from {{ ref('failed_checks') }}
where check_name = 'states_sum_to_ledger'
