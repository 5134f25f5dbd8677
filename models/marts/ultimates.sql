-- One row per origin: the selected ultimate, beside the last valuation's and the volume of business.
with selected as (
    select * from {{ valued('reserves') }}
    where method = 'selected'
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    {{ month_end('selected.valuation_month') }} as valuation_date,
    selected.paid,
    selected.incurred,
    selected.ultimate,
    {{ month_end('opening.opening_month') }} as opening_date,
    opening.paid + opening.reserve + opening.exchange_effect as opening_ultimate,
    selected.ultimate - opening_ultimate as change,
    volumes.premium,
    selected.ultimate / nullif(volumes.premium, 0) as loss_ratio,
    volumes.exposure,
    volumes.claim_count,
    volumes.claim_count / nullif(volumes.exposure, 0) as frequency,
    selected.ultimate / nullif(volumes.claim_count, 0) as severity,
    selected.ultimate - coalesce(origin_choices.from_choices, 0) as method_ultimate,
    volumes.expected_loss_ratio,
    volumes.on_level_factor,
    volumes.trend_factor
from selected
left join {{ valued('volumes') }} as volumes using (segment, basis, origin_month)
left join {{ from_choices() }} as origin_choices using (segment, basis, origin_month)
left join {{ ref('runoff', 'opening_reserves') }} as opening using (segment, basis, origin_month)
