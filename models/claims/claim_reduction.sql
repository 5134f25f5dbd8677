-- Everything that is taken from claim-level rows, as one result. `runoff export-sql` prints this.
select * from {{ ref('claim_cells') }}
union all
select * from {{ ref('claim_real_cells') }}
union all
select * from {{ ref('claim_faults') }}
union all
select * from {{ ref('claim_totals') }}
union all
select * from {{ ref('claim_profile') }}
