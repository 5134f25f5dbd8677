-- One row per method, origin and future period with a payment.
select
    segment,
    basis,
    method,
    {{ first_day('origin_month') }} as origin,
    {{ month_end('period') }} as payment_date,
    {{ first_day('period_start') }} as period_start,
    years,
    amount,
    present_value
from {{ valued('cash_flows') }}
