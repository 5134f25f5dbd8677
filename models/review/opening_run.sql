-- One row, or none: the published run that the roll-forward opens with, and the ultimates that it selected.
{{ config(materialized='runoff_table') }}

with selected as (
    select * from {{ stored('reserve_history') }}
    semi join {{ ref('runoff', 'calendars') }} using (segment)
    where method = 'selected'
    qualify basis = min(basis) over (partition by run_id, segment)
),

run_ultimates as (
    select
        run_id,
        list(struct_pack(segment, origin, ultimate) order by segment, origin) as ultimates
    from selected
    group by run_id
    having count(reserve) > 0
)

select
    runs.*,
    run_ultimates.ultimates,
    this_run.valuation_date as closing_date
from {{ stored('runs') }} as runs
inner join run_ultimates using (run_id)
inner join {{ ref('runoff', 'this_run') }} as this_run using (triangle_grain, fiscal_offset)
where
    runs.is_current
    and runs.valuation_date < this_run.valuation_date
    and runs.valuation_date = coalesce(last_day((this_run.settings ->> 'opening_date')::date), runs.valuation_date)
order by runs.valuation_date desc
limit 1
