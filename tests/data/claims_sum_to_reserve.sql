select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'claims_sum_to_reserve'
