-- One row per cell, listed claim, fault, total or parameter, as the column `part` says. Some are reduced here from
-- the claims, and intake has already reduced the rest. Later models know the claims only through this table.
-- All the parts have the same columns, so that they can be exported. The other models in this folder unpack them.
{{ config(materialized='runoff_table', pre_hook='set session preserve_insertion_order = false') }}

select * from {{ staged('reduced') }}
{% if has_claim_rows() %}
    union all
    select * from {{ ref('runoff', 'claim_reduction') }}
{% endif %}
