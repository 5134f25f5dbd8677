-- One row per method and origin.
select
    segment,
    basis,
    method,
    {{ first_day('origin_month') }} as origin,
    {{ month_end('valuation_month') }} as valuation_date,
    paid,
    incurred - paid as case_reserve,
    ultimate,
    reserve,
    ultimate - incurred as ibnr
from {{ valued('reserves') }}
