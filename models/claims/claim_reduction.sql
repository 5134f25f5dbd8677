-- Everything that is taken from the claims' sorted rows, as one result.
select * from {{ ref('runoff', 'claim_cells') }}
union all
select * from {{ ref('runoff', 'claim_real_cells') }}
union all
select * from {{ ref('runoff', 'claim_faults') }}
union all
select * from {{ ref('runoff', 'claim_totals') }}
