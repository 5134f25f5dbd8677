-- The narrow waist: the claims reduced here, and whatever intake has already reduced.
{{ config(materialized='runoff_table', pre_hook='set session preserve_insertion_order = false') }}

select * from {{ ref('runoff', 'claim_reduction') }}
where exists (select 1 from {{ ref('runoff', 'claim_parameters') }})
union all
select * from {{ rows_of('intake', 'reduced', key=none) }}
