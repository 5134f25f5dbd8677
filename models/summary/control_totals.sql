-- One row per segment: totals taken straight from the input's rows.
select
    segment,
    sum(claims) filter (part = 'input') as input_rows,
    sum(claims) filter (part = 'latest') as claims,
    sum(paid_after) filter (part = 'latest') as latest_paid,
    sum(estimate_after) filter (part = 'latest') as latest_estimate,
    sum(paid_after) filter (part = 'input') as ledger_paid,
    sum(estimate_after) filter (part = 'input') as ledger_estimate,
    coalesce(sum(paid_after) filter (part = 'excess'), 0) as excess_paid,
    coalesce(sum(estimate_after) filter (part = 'excess'), 0) as excess_estimate,
    bool_or(bool_or(code = 'segment_changed')) over () as any_segment_changed
from {{ ref('runoff', 'claim_summary') }}
where part in ('input', 'latest', 'excess', 'fault')
group by segment
