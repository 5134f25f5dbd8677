-- One row per separation method and diagonal, laid out like the table inflation_index.
select
    segment,
    basis,
    method,
    {{ month_end('period') }} as date,
    index,
    inflation,
    z
from {{ valued('calendar_index') }}
