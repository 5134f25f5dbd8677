-- One row per row of each part of claim_summary that is taken from the claims' sorted rows.
select * from {{ ref('runoff', 'claim_cells') }}
union all
select * from {{ ref('runoff', 'claim_real_cells') }}
union all
select * from {{ ref('runoff', 'claim_faults') }}
union all
select * from {{ ref('runoff', 'claim_totals') }}
