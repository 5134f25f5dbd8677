-- One row per segment and month when inflation_method is exact; otherwise none.
-- depends_on: {{ ref('intake') }}
select * from {{ source('scratch', 'exact_factors') }}
