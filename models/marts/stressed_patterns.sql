-- One row per pattern stress and delay.
select * from {{ part('valuation', 'stressed_patterns') }}
