-- One row per file that the latest run read.
with latest_run as (
    select input_hashes from runs
    order by run_number desc
    limit 1
)

select
    files.key as file,
    files.value ->> '$' as sha256
from latest_run, json_each(latest_run.input_hashes) as files
