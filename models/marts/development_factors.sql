-- One row per method and delay: the factor selected, and where it came from.
select * from {{ part('valuation', 'development_factors') }}
