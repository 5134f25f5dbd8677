-- One row per method, origin and future period with a payment.
select
    flows.segment,
    flows.basis,
    flows.method,
    {{ first_day('flows.origin_month') }} as origin,
    {{ month_end('flows.period') }} as payment_date,
    {{ first_day('(flows.period - grid.development_months + 1)') }} as period_start,
    flows.years,
    flows.amount,
    flows.present_value
from {{ part('valuation', 'cash_flows') }} as flows
cross join {{ part('input_review', 'grid') }} as grid
