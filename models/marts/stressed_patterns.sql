-- One row per pattern stress and delay.
select * from {{ rows_of('selection', 'stressed_patterns') }}
