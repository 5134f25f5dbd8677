-- One row per setting of the latest run, unless the setting is empty.
with latest_run as (
    select settings from runs
    order by run_number desc
    limit 1
)

select
    entries.key as setting,
    entries.value ->> '$' as entry
from latest_run, json_each(latest_run.settings) as entries
where entries.value::varchar not in ('null', '[]', '{}')
