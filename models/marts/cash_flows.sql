-- One row per method, origin and future period with a payment.
select
    flows.segment,
    flows.basis,
    flows.method,
    {{ first_day('flows.origin_month') }} as origin,
    {{ month_end('flows.period') }} as payment_date,
    {{ first_day('(flows.period - calendars.development_months + 1)') }} as period_start,
    flows.years,
    flows.amount,
    flows.present_value
from {{ valued('cash_flows') }} as flows
inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
