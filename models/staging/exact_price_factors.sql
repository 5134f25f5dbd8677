-- One row per segment and month when inflation_method is exact; otherwise none.
select * from {{ staged('exact_factors') }}
