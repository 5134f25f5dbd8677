-- One row per origin and component: the component's projection, and its share of the selected reserve.
{% set negligible_weight = '1e-9' %}

with selected as (
    select * from {{ valued('reserves') }}
    where method = 'selected'
),

latest_cells as (
    select * from {{ ref('runoff', 'triangle_cells') }}
    where coalesce(expense_paid, recovery_paid) is not null
    qualify period = max(period) over (partition by segment, basis, origin_month)
),

components as (
    select
        segment,
        basis,
        origin_month,
        selected.reserve as selected_reserve,
        unnest(['indemnity', 'expense', 'recovery']) as component,
        unnest([
            selected.paid - coalesce(latest_cells.expense_paid, 0) - coalesce(latest_cells.recovery_paid, 0),
            latest_cells.expense_paid,
            latest_cells.recovery_paid
        ]) as paid,
        unnest([
            selected.incurred - selected.paid - if(latest_cells.expense_paid is null, 0, latest_cells.expense_case)
            - coalesce(latest_cells.recovery_case, 0),
            latest_cells.expense_case,
            coalesce(latest_cells.recovery_case, 0)
        ]) as case_reserve
    from selected inner join latest_cells using (segment, basis, origin_month)
),

projected as (
    select
        components.*,
        projections.own_reserve,
        coalesce(projections.own_reserve, 0) as projected_reserve,
        -- Recoveries take no adjustment. If no other component has a projected reserve, indemnity takes all of it.
        if(component = 'recovery', 0, abs(projected_reserve))
        + if(component = 'indemnity', {{ negligible_weight }}, 0) as weight
    from components
    left join {{ valued('components') }} as projections using (segment, basis, origin_month, component)
    where components.paid is not null
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    component,
    paid,
    case_reserve,
    own_reserve,
    (selected_reserve - sum(projected_reserve order by component) over same_origin)
    * weight / sum(weight order by component) over same_origin as adjustment,
    projected_reserve + adjustment as reserve
from projected
window same_origin as (partition by segment, basis, origin_month)
