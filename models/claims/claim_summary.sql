-- The narrow waist: the claims reduced here or, already reduced, from the cache or another engine.
{{ config(materialized='table') }}

select * from {{ ref('claim_reduction') }}
where exists (select 1 from {{ ref('claim_parameters') }})
union all
select * from {{ source('scratch', 'reduced') }}
