select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'build_up_sums_to_reserve'
