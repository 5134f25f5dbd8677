-- One row per origin and component: its own projection, and its share of the selected reserve.
with selected as (
    select * from {{ valued('reserves') }}
    where method = 'selected'
),

latest as (
    select * from {{ ref('runoff', 'triangle_cells') }}
    where coalesce(expense_paid, recovery_paid) is not null
    qualify period = max(period) over (partition by segment, basis, origin_month)
),

parts as (
    select
        segment,
        basis,
        origin_month,
        selected.reserve as whole,
        unnest(['indemnity', 'expense', 'recovery']) as component,
        unnest([
            selected.paid - coalesce(latest.expense_paid, 0) - coalesce(latest.recovery_paid, 0),
            latest.expense_paid,
            latest.recovery_paid
        ]) as paid,
        unnest([
            selected.incurred - selected.paid - if(latest.expense_paid is null, 0, latest.expense_case)
            - coalesce(latest.recovery_case, 0),
            latest.expense_case,
            coalesce(latest.recovery_case, 0)
        ]) as case_reserve
    from selected inner join latest using (segment, basis, origin_month)
),

projected as (
    select
        parts.*,
        own.own_reserve,
        coalesce(own.own_reserve, 0) as counted,
        -- Recoveries keep their own figure. Where nothing else has one, indemnity takes it all.
        if(component = 'recovery', 0, abs(counted)) + if(component = 'indemnity', 1e-9, 0) as size
    from parts
    left join {{ valued('components') }} as own using (segment, basis, origin_month, component)
    where parts.paid is not null
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    component,
    paid,
    case_reserve,
    own_reserve,
    (whole - sum(counted order by component) over whole_origin) * size / sum(size order by component) over whole_origin
        as adjustment,
    counted + adjustment as reserve
from projected
window whole_origin as (partition by segment, basis, origin_month)
