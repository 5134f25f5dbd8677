-- One row, or none: the published run that the roll-forward opens with.
{{ config(materialized='runoff_table') }}

with valued as (
    select run_id from {{ stored('reserve_history') }}
    semi join {{ ref('runoff', 'calendars') }} using (segment)
    where method = 'selected' and reserve is not null
)

select
    runs.*,
    this_run.valuation_date as closing_date
from {{ stored('runs') }} as runs
inner join {{ ref('runoff', 'this_run') }} as this_run using (triangle_grain, fiscal_offset)
where
    runs.is_current
    and runs.valuation_date < this_run.valuation_date
    and runs.valuation_date = coalesce(last_day((this_run.settings ->> 'opening_date')::date), runs.valuation_date)
    and runs.run_id in (select valued.run_id from valued)
order by runs.valuation_date desc
limit 1
