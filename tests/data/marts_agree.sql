select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'marts_agree'
