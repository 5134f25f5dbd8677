-- The narrow waist: the claims reduced here, and whatever intake has already reduced.
{{ config(materialized='table') }}

select * from {{ ref('claim_reduction') }}
where exists (select 1 from {{ ref('claim_parameters') }})
union all
select * from {{ source('scratch', 'reduced') }}
