-- One row per origin, delay and measure: the step to the next delay.
select
    segment,
    basis,
    measure,
    {{ first_day('origin_month') }} as origin,
    delay,
    {{ month_end('period') }} as valuation_date,
    numerator,
    denominator,
    value,
    source as status,
    reason,
    from_age,
    to_age
from {{ valued('link_ratios') }}
