-- One row per run ever published to this output folder.
with stored_runs as (
    select * exclude (is_current, superseded_by, is_final) from {{ stored('runs') }}
),

every_run as (
    select * from stored_runs

    union all by name

    select
        *,
        (select coalesce(max(stored_runs.run_number), 0) + 1 from stored_runs) as run_number,
        3 as format_version
    from {{ ref('runoff', 'this_run') }}
)

select
    run_id,
    run_number,
    run_at,
    valuation_date,
    lead(run_id) over same_valuation is null as is_current,
    lead(run_id) over same_valuation as superseded_by,
    input,
    input_hashes,
    settings,
    assumptions,
    triangle_grain,
    fiscal_offset,
    claims_reused,
    version,
    format_version,
    final_note is not null as is_final,
    final_note,
    exchange_rates,
    target,
    signed_by,
    git_commit
from every_run
window same_valuation as (partition by valuation_date order by run_number)
