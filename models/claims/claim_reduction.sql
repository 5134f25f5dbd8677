-- Everything that is taken from the claims' sorted rows, as one result.
select * from {{ ref('claim_cells') }}
union all
select * from {{ ref('claim_real_cells') }}
union all
select * from {{ ref('claim_faults') }}
union all
select * from {{ ref('claim_totals') }}
