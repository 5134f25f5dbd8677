-- One row per claim that the actuary's exclusions name.
select * from {{ staged('named_claims') }}
