-- One row per segment whose valuation month, spacing or grain is not that of claim_parameters.
select * from {{ staged('own_calendars') }}
