-- One row per origin and valuation up to this valuation: the selected ultimate as it was published.
with this_run as (
    select * from {{ ref('runoff', 'this_run') }}
),

earlier_runs as (
    select runs.run_id from {{ stored('runs') }} as runs
    inner join this_run using (triangle_grain, fiscal_offset)
    where runs.is_current and runs.valuation_date < this_run.valuation_date
),

every_source as (
    select
        segment,
        basis,
        origin,
        valuation_date,
        ultimate,
        'run ' || run_id as source
    from {{ stored('reserve_history') }}
    semi join earlier_runs using (run_id)
    where method = 'selected'

    union all

    select
        segment,
        basis,
        {{ first_day('origin_month') }},
        {{ month_end('opening_month') }},
        paid + reserve + exchange_effect,
        source
    from {{ ref('runoff', 'opening_reserves') }}
    where source = 'recomputed'

    union all

    select
        segment,
        basis,
        {{ first_day('origin_month') }},
        {{ month_end('valuation_month') }},
        ultimate,
        'this run'
    from {{ valued('reserves') }}
    where method = 'selected'
)

-- A segment that stopped earlier is in several runs at one date. The latest run's source sorts last.
select * from every_source
qualify row_number() over (partition by segment, basis, origin, valuation_date order by source desc) = 1
