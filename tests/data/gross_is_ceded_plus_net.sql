select * from {{ ref('runoff', 'failed_checks') }}
where check_name = 'gross_is_ceded_plus_net'
