-- One row per method and origin.
with every_method as (
    select * from {{ rows_of('projections', 'reserves') }}
    union all
    select * from {{ rows_of('selection', 'reserves') }}
)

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
from every_method
