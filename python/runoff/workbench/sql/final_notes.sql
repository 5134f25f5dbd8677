-- One row per run at the latest run's valuation date, newest first.
with latest_run as (
    select arg_max(valuation_date, run_number) as valuation_date from runs
)

select runs.final_note
from runs
inner join latest_run using (valuation_date)
order by runs.run_number desc
