-- One row per cell and path between the states: how many claims took it, and what they held before and after.
select
    flows.part = 'real_cell' as is_indexed,
    segment,
    flows.report_origin,
    flows.accident_origin,
    {{ origin_start('flows.report_origin', 'triangle_grain', 'calendars') }} as report_triangle_origin,
    flows.report_month,
    flows.accident_month,
    flows.period,
    -- Older claims on the first valuation came with a system conversion, so they are not late.
    if(flows.code = 'late' and flows.period = calendars.first_month, 'opening', flows.code) as flow,
    flows.is_closed = 0 as is_open,
    flows.code in ('open', 'settle') as was_open,
    flows.code in ('new', 'late') as is_entering,
    flows.placeholder_before,
    flows.placeholder_after,
    flows.claims,
    flows.paid_before,
    flows.paid_after,
    flows.estimate_before,
    flows.estimate_after,
    flows.paid_after - flows.paid_before as payments
from {{ ref('runoff', 'claim_summary') }} as flows
inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
where flows.part in ('cell', 'real_cell')
