-- One row per report cohort, future delay and state.
select
    segment,
    {{ first_day('origin_month') }} as origin,
    delay,
    unnest([1, 2, 3, 4]) as state,
    {{ month_end('period') }} as valuation_date,
    unnest([paid_1, paid_2, paid_3, paid_4]) as paid,
    unnest([estimate_1, estimate_2, estimate_3, estimate_4]) as estimate
from {{ valued('state_projection') }}
