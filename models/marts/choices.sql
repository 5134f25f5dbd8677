-- One row per origin and choice of the actuary's: what it adds to the methods' figure.
{{ config(materialized='runoff_table') }}

with margins as (
    select
        place,
        reason,
        segment,
        (entry ->> 'origin')::date as origin,
        entry ->> 'name' as name,
        (entry ->> 'amount')::double as amount
    from {{ ref('runoff', 'assumptions') }}
    where assumption = 'adjustments' and is_in_force and (entry ->> 'kind') = 'margin'
),

-- A margin is shared by reserve over the segments and origins that it covers. If all are nil, it goes evenly.
covered as (
    select
        margins.* exclude (segment, origin),
        reserves.segment,
        reserves.basis,
        reserves.origin,
        abs(reserves.reserve)::decimal(28, 6) as size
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
    4 as step,
    'margin' as kind,
    name,
    amount * coalesce(size / nullif(sum(size) over margin, 0), 1 / count(*) over margin) as amount,
    place as source,
    reason
from covered
window margin as (partition by place)
