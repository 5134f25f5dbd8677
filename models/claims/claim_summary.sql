-- The narrow waist: the claims reduced here, and whatever intake has already reduced.
{{ config(materialized='runoff_table') }}

select * from {{ ref('runoff', 'claim_reduction') }}
where exists (select 1 from {{ ref('runoff', 'claim_parameters') }})
union all
select * from {{ rows_of('intake', 'reduced', key=none) }}
