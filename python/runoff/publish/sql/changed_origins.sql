-- One row per segment, basis and origin whose selected figures differ between two runs, or that only one run has.
{% set half_a_cent = '0.005' %}
{% set relative_tolerance = '1e-9' %}

with amounts as (
    select
        segment,
        basis,
        origin,
        paid + coalesce(case_reserve, 0) as incurred,
        ultimate
    from {{ reserve_history }}
    where method = 'selected' and run_id in ({{ final_run_id }}, {{ this_run_id }})
),

changes as (
    select
        segment,
        basis,
        origin,
        count(*) as run_count,
        greatest(max(incurred) - min(incurred), max(ultimate) - min(ultimate)) as largest_change,
        {{ half_a_cent }} + {{ relative_tolerance }} * max(abs(ultimate)) as tolerance
    from amounts
    group by segment, basis, origin
)

select segment, basis, origin
from changes
where run_count = 1 or largest_change > tolerance
