-- One row, for the latest run.
select
    run_id,
    run_at::varchar as run_at,
    valuation_date,
    input,
    version,
    final_note,
    signed_by,
    git_commit,
    target
from runs
order by run_number desc
limit 1
