-- One row per pattern stress and delay.
select * from {{ valued('stressed_patterns') }}
