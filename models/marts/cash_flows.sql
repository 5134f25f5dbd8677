-- One row per method, origin and future period with a payment.
with every_method as (
    select * from {{ rows_of('projections', 'cash_flows') }}
    union all
    select * from {{ rows_of('selection', 'cash_flows') }}
)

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
from every_method as flows
inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
