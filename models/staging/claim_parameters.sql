-- The one row of numbers that the claim-level models need, or none if they have nothing to do.
select * from {{ staged('parameters') }}
