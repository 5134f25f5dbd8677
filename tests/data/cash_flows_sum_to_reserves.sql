select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'cash_flows_sum_to_reserves'
