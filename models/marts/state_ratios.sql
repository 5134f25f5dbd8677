-- One row per report cohort, delay and transitional ratio.
select
    segment,
    {{ first_day('origin_month') }} as origin,
    delay,
    ratio,
    {{ month_end('period') }} as valuation_date,
    numerator,
    denominator,
    numerator / nullif(denominator, 0) as value
from {{ valued('state_ratios') }}
