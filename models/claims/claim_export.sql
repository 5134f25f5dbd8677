-- What `runoff export-sql` prints: all that a run needs to know of the claims.
select * from {{ ref('runoff', 'claim_reduction') }}
union all
select * from {{ ref('runoff', 'claim_profile') }}
union all
select * from {{ ref('runoff', 'claim_allocation') }}
