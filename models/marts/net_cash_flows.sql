-- One row per accident origin and future period. The ceded reserve follows the gross payment pattern.
with flows as (
    select
        *,
        coalesce(ceded_reserve / nullif(ceded_reserve + net_reserve, 0), 0) as ceded_share
    from {{ valued('cash_flows') }}
    inner join {{ rows_of('reinsurance', 'origins') }} using (segment, origin_month)
    where basis = 'accident' and method = 'selected'
)

select
    segment,
    {{ first_day('origin_month') }} as origin,
    {{ month_end('period') }} as payment_date,
    amount as gross_amount,
    amount * ceded_share as ceded_amount,
    amount * (1 - ceded_share) as net_amount,
    present_value * (1 - ceded_share) as net_present_value
from flows
