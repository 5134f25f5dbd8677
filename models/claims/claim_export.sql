-- One row per row of claim_summary: all that a run needs to know of the claims. `runoff export-sql` prints this.
select * from {{ ref('runoff', 'claim_reduction') }}
union all
select * from {{ ref('runoff', 'claim_profile') }}
union all
select * from {{ ref('runoff', 'claim_allocation') }}
