-- One row per accident origin: the selected reserve, and the parts of it that a treaty treats separately.
{{ config(materialized='runoff_view') }}

{% set is_transitional = "basis = 'accident' and method = 'transitional_state_with_ibnr'" %}
with selected as (
    select * from {{ valued('reserves') }}
    where basis = 'accident' and method = 'selected' and reserve is not null
),

transitional as (
    select * from {{ valued('reserves') }}
    where {{ is_transitional }}
),

weights as (
    select * from {{ valued('selection_weights') }}
    where {{ is_transitional }}
),

new_costs as (
    select
        segment,
        origin_month,
        {{ total("if(component in ('nominal_claims', 'reopenings', 'unreported_claims'), amount, 0)") }} as new_cost,
        {{ total("if(component = 'catastrophes', amount, 0)") }} as catastrophes,
        {{ total("if(component = 'lifetime_claims', amount, 0)") }} as lifetime_claims
    from {{ valued('build_up') }}
    where basis = 'accident'
    group by all
),

excess as (
    select segment, {{ month_number('origin') }} as origin_month, case_reserve as above_cap
    from {{ ref('runoff', 'excess') }}
    where basis = 'accident'
),

thresholds as (
    select segment, max(threshold) as threshold from {{ valued('large_claims') }}
    group by all
)

select
    segment,
    origin_month,
    selected.paid,
    selected.incurred - selected.paid as case_reserve,
    selected.reserve,
    transitional.reserve as transitional,
    coalesce(weights.weight, 0) as weight,
    coalesce(new_costs.new_cost, 0) as new_cost,
    coalesce(new_costs.catastrophes, 0) as catastrophes,
    coalesce(new_costs.lifetime_claims, 0) as lifetime_claims,
    coalesce(loadings.amount, 0) as loading,
    thresholds.threshold,
    coalesce(excess.above_cap, 0) as above_cap
from selected
left join transitional using (segment, origin_month)
left join weights using (segment, origin_month)
left join new_costs using (segment, origin_month)
left join {{ valued('large_loading') }} as loadings using (segment, origin_month)
left join excess using (segment, origin_month)
left join thresholds using (segment)
