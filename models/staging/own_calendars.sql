-- One row per segment whose valuation month, spacing or grain is not that of claim_parameters.
-- depends_on: {{ ref('intake') }}
select * from {{ source('scratch', 'own_calendars') }}
