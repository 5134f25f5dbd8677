select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'components_sum_to_reserve'
