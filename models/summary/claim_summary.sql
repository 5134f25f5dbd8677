-- The narrow waist: the claims reduced here, and whatever intake has already reduced.
-- It has one shape, so that it can be exported. The other models in this folder unpack it.
{{ config(materialized='runoff_table', pre_hook='set session preserve_insertion_order = false') }}

select * from {{ staged('reduced') }}
{% if has_claim_rows() %}
    union all
    select * from {{ ref('runoff', 'claim_reduction') }}
{% endif %}
