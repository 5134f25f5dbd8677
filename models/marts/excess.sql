-- One row per origin with a claim above claim_cap: what the cap keeps out of every other mart.
with movements as (
    select * from {{ ref('runoff', 'split_movements') }}
    where split_by = 'excess'
),

by_basis as (
    select
        movements.*,
        bases.basis,
        if(
            bases.basis = 'accident',
            movements.accident_origin,
            {{ origin_start('movements.report_origin', 'triangle_grain', 'calendars') }}
        ) as origin_month
    from movements
    inner join {{ ref('runoff', 'calendars') }} as calendars using (segment)
    cross join (values ('accident'), ('report')) as bases (basis)
    where bases.basis = 'report' or calendars.has_accident_dates = 1
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    sum(payments)::double as paid,
    sum(estimate_change)::double as case_reserve
from by_basis
group by all
