-- One row per published run. Each history table becomes a column, which holds a list of that run's rows.
select
    run.run_id,
    {% for table in history_tables %}
        (
            select list(history_row) from {{ table }} as history_row
            where history_row.run_id = run.run_id
        ) as {{ table }}{% if not loop.last %},{% endif %}
    {% endfor %}
from runs as run
