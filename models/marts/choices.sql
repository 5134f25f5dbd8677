-- One row per origin and choice of the actuary's: what the choice adds to the methods' figure.
{{ config(materialized='runoff_table') }}

{% set margin_step = 4 %}  {# after the steps of the choices that the valuation makes #}

with margins as (
    select
        place as source,
        reason,
        segment,
        (entry ->> 'origin')::date as origin,
        entry ->> 'name' as name,
        (entry ->> 'amount')::double as amount
    from {{ ref('runoff', 'assumptions') }}
    where assumption = 'adjustments' and is_in_force and (entry ->> 'kind') = 'margin'
),

-- A margin is shared by reserve over the segments and origins that it covers.
-- If all those reserves are nil, it is shared evenly.
covered_origins as (
    select
        margins.* exclude (segment, origin),
        reserves.segment,
        reserves.basis,
        reserves.origin,
        abs(reserves.reserve)::decimal(28, 6) as weight
    from margins
    inner join {{ ref('runoff', 'reserve_summary') }} as reserves
        on
            coalesce(margins.segment = reserves.segment, true)
            and coalesce(margins.origin = reserves.origin, true)
    where reserves.reserve is not null
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    step,
    kind,
    name,
    amount,
    source,
    reason
from {{ valued('choices') }}

union all

select
    segment,
    basis,
    origin,
    {{ margin_step }} as step,
    'margin' as kind,
    name,
    amount * coalesce(weight / nullif(sum(weight) over same_margin, 0), 1 / count(*) over same_margin) as amount,
    source,
    reason
from covered_origins
window same_margin as (partition by source)
