-- One row per claim that the actuary's exclusions name.
-- depends_on: {{ ref('intake') }}
select * from {{ source('scratch', 'named_claims') }}
