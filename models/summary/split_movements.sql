-- One row per origin, period and share of the money: a currency's, a component's, or the excess over the cap.
select
    part as split_by,
    code as share_name,
    segment,
    report_origin,
    accident_origin,
    period,
    paid_after as payments,
    estimate_after as estimate_change
from {{ ref('runoff', 'claim_summary') }}
where part in ('currency', 'component', 'excess')
