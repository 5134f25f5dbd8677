-- One row per method and delay: the factor selected, and where it came from.
select * from {{ rows_of('projections', 'development_factors') }}
