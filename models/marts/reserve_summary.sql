-- One row per segment and origin: the selected reserve on one basis, so that any sum is right.
{{ config(materialized='runoff_table') }}

with selected as (
    select * from {{ ref('runoff', 'reserves') }}
    where method = 'selected'
    -- The accident basis includes unreported claims, so it is preferred.
    qualify basis = min(basis) over (partition by segment)
),

discounts as (
    select
        segment,
        basis,
        origin,
        {{ total('present_value - amount') }} as discount
    from {{ ref('runoff', 'cash_flows') }}
    where method = 'selected'
    group by all
),

volumes as (
    select segment, basis, {{ first_day('origin_month') }} as origin, unearned from {{ valued('volumes') }}
),

origin_choices as (
    select *, {{ first_day('origin_month') }} as origin from {{ from_choices() }}
)

select
    segment,
    origin,
    basis,
    selected.valuation_date,
    selected.paid,
    selected.case_reserve,
    selected.ultimate,
    selected.reserve,
    selected.ibnr,
    selected.reserve + coalesce(discounts.discount, 0) as present_value,
    selected.reserve - coalesce(origin_choices.from_choices, 0) as method_reserve,
    if(calendars.is_underwriting, 'underwriting', basis) as origin_kind,
    volumes.unearned
from selected
left join discounts using (segment, basis, origin)
left join origin_choices using (segment, basis, origin)
left join volumes using (segment, basis, origin)
left join {{ ref('runoff', 'calendars') }} as calendars using (segment)
