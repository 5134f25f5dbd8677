-- One row per method and earlier valuation: what the method forecast at that date, and what has happened since.
select
    segment,
    basis,
    method,
    {{ month_end('cut_month') }} as cut_date,
    reserve,
    tested_reserve,
    forecast_paid,
    actual_paid,
    reestimate,
    hindsight_reserve
from {{ valued('backtest') }}
