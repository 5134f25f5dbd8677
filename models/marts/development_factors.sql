-- One row per method and delay: the factor selected, and where it came from.
select * from {{ valued('development_factors') }}
