-- One row per origin and year end: the ultimate as it was then booked. No year is worked out afresh.
with this_run as (
    select * from {{ ref('runoff', 'this_run') }}
),

year_ends as (
    select runs.* from {{ ref('runoff', 'runs') }} as runs
    inner join this_run using (triangle_grain, fiscal_offset)
    where
        runs.is_current and runs.valuation_date <= this_run.valuation_date
        and month(runs.valuation_date) % 12 = fiscal_offset
),

gross as (
    select * from {{ ref('runoff', 'reserve_history') }}
    semi join year_ends using (run_id)
    where method = 'selected'
    qualify basis = min(basis) over (partition by run_id, segment)
),

runs_with_treaties as (
    select distinct run_id from {{ rows_in_force('year_ends', 'run_id') }}
    where assumption = 'treaties'
),

-- A run of an earlier release stored no net figures. They equal its gross figures if the run had no treaty,
-- and are otherwise unknown.
published as (
    select
        segment,
        origin,
        gross.valuation_date,
        gross.paid,
        gross.case_reserve,
        gross.ultimate,
        if(runs_with_treaties.run_id is null, gross.paid, booked.net_paid) as net_paid,
        if(runs_with_treaties.run_id is null, gross.case_reserve, booked.net_case_reserve) as net_case_reserve,
        if(runs_with_treaties.run_id is null, gross.ultimate, booked.net_paid + booked.net_reserve) as net_ultimate,
        'run ' || gross.run_id as source
    from gross
    left join {{ ref('runoff', 'booked_history') }} as booked using (run_id, segment, origin)
    left join runs_with_treaties on gross.run_id = runs_with_treaties.run_id
),

past_valuations as (
    select
        -- A row that names no segment is for the book's only segment.
        coalesce(segment, (select min(calendars.segment) from {{ ref('runoff', 'calendars') }} as calendars))
            as segment,
        (entry ->> 'origin')::date as origin,
        (entry ->> 'valuation_date')::date as valuation_date,
        {%- for name in ('paid', 'case_reserve', 'ultimate', 'net_paid', 'net_case_reserve', 'net_ultimate') %}
            (entry ->> '{{ name }}')::double as {{ name }},
        {%- endfor %}
        place as source
    from {{ ref('runoff', 'assumptions') }}
    where assumption = 'past_valuations'
)

select * from published
union all by name
select past_valuations.* from past_valuations
anti join published using (segment, origin, valuation_date)
where past_valuations.valuation_date <= (select this_run.valuation_date from this_run)
