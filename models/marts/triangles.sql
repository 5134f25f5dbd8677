-- One row per known cell of the ordinary cumulative triangles.
select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    delay::integer as delay,
    {{ month_end('period') }} as valuation_date,
    paid,
    incurred,
    incurred - paid as case_reserve,
    reported_count,
    closed_count,
    coalesce(reported_count - closed_count, open_count) as open_count
from {{ ref('runoff', 'triangle_cells') }}
