-- One row per finding that the actuary should know about this run, ranked by the amount affected.
{{ config(materialized='runoff_table') }}

with all_findings as (
    select * from {{ ref('runoff', 'input_findings') }}
    where code != 'read_back'
    union all by name
    select * from {{ valued('findings') }}
    union all by name
    select * from {{ ref('runoff', 'opening_findings') }}
    union all by name
    select * from {{ ref('runoff', 'review_findings') }}
    union all by name
    select * exclude (place) from {{ ref('runoff', 'judgement_findings') }}
    union all by name
    select * from {{ rows_of('reinsurance', 'findings') }}
),

-- A finding with no segment is about all the segments.
reserves as (
    select
        segment,
        {{ total('abs(coalesce(reserve, ibnr))') }} as reserve
    from {{ ref('runoff', 'reserve_summary') }}
    group by rollup (segment)
),

-- These codes question how the input was read or dated, which affects the whole reserve.
{% set whole_reserve_codes = [
    'decimal_mark_assumed', 'read_as_incremental', 'absent_increments', 'extract_ends_early', 'stray_last_date',
    'valued_earlier', 'total_as_segment', 'old_export', 'no_status', 'file_not_read', 'no_accident_dates',
    'dates_disagree', 'fiscal_year_assumed', 'totals_disagree', 'recoveries_assumed', 'no_estimate_history',
] %}

-- These codes question the reserve itself, and rank first.
{% set unreliable_reserve_codes = [
    'implausible_reserve', 'no_open_claims', 'no_closed_claims', 'negative_reserve', 'no_selected_reserve',
    'future_valuation',
] %}

with_amounts as (
    select
        all_findings.* replace (
            coalesce(
                all_findings.affected_amount,
                if(all_findings.code in {{ whole_reserve_codes }}, reserves.reserve, null)
            ) as affected_amount
        ),
        all_findings.code in {{ unreliable_reserve_codes }} as doubts_reserve
    from all_findings
    left join reserves on all_findings.segment is not distinct from reserves.segment
)

select
    * exclude (doubts_reserve),
    row_number() over (
        order by
            doubts_reserve desc, severity = 'info' asc, abs(affected_amount) desc nulls last,
            segment asc, code asc, basis asc, method asc, message asc
    )::integer as rank,
    doubts_reserve
from with_amounts
