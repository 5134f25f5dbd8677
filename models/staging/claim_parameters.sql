-- The one row of numbers that the claim-level models need, or none if they have nothing to do.
-- depends_on: {{ ref('intake') }}
select * from {{ source('scratch', 'parameters') }}
