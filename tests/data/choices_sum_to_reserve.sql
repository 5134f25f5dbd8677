select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'choices_sum_to_reserve'
