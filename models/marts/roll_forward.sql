-- One row per origin: how the selected reserve got from the opening valuation to this one.
{{ config(materialized='runoff_table') }}

with grid as (
    select
        triangle_grain,
        {{ month_number('valuation_date') }} as valuation_month
    from {{ ref('runoff', 'this_run') }}
),

opening as (
    select * from {{ ref('runoff', 'opening_reserves') }}
),

openings as (
    select distinct
        basis,
        opening_month,
        source,
        -- A stored run speaks for every segment; one that it lacks is new.
        if(source = 'recomputed', segment, null) as segment
    from opening
),

closing as (
    select * from {{ valued('reserves') }}
    where method = 'selected' and reserve is not null
),

as_before as (
    select * from {{ valued('as_judged_before') }}
    where 'change_not_split' not in (select findings.code from {{ valued('findings') }} as findings)
),

both_ends as (
    select
        segment,
        basis,
        origin_month,
        opening.reserve is null as is_new,
        coalesce(opening.reserve, 0) as opening_reserve,
        coalesce(opening.exchange_effect, 0) as exchange_effect,
        coalesce(opening.expected_paid, 0) as expected_payments,
        coalesce(closing.paid - coalesce(opening.paid, 0), 0) as payments,
        coalesce(closing.paid, 0) as paid,
        coalesce(closing.reserve, 0) as closing_reserve,
        closing.valuation_month,
        if(closing.reserve is null, 0, closing.reserve - as_before.reserve) as change_from_judgement
    from opening
    full join closing using (segment, basis, origin_month)
    left join as_before using (segment, basis, origin_month)
),

dated as (
    select
        both_ends.*,
        openings.opening_month,
        openings.source,
        grid.triangle_grain,
        coalesce(both_ends.valuation_month, grid.valuation_month) as closing_month,
        openings.opening_month - both_ends.origin_month + 1 as opening_age,
        closing_month - both_ends.origin_month + 1 as closing_age
    from both_ends
    cross join grid
    inner join openings
        on both_ends.basis = openings.basis and both_ends.segment = coalesce(openings.segment, both_ends.segment)
),

-- An origin that was unfinished at the opening has since gained claims. Their own dates say which.
from_claims as (
    select
        segment,
        basis,
        origin_month,
        {{ total('if(months.period > dated.opening_month, months.paid, 0)') }} as new_paid,
        {{ total('if(months.period > dated.opening_month, abs(months.reserve), 0)') }}
        / nullif({{ total('abs(months.reserve)') }}, 0) as reserve_share
    from dated
    inner join {{ valued('origin_months') }} as months using (segment, basis, origin_month)
    group by all
),

-- A triangle has no dates, so cost goes by time. The newer claims have paid what the origin had at
-- their age, on a power curve through its paid at the two dates.
by_time as (
    select
        *,
        1 - least(opening_age, triangle_grain) / least(closing_age, triangle_grain) as time_share,
        ln(greatest(paid / greatest(paid - payments, 0.01), 1)) as log_growth,
        case
            when opening_age between 1 and closing_age - 1 and closing_age <= triangle_grain
                then least(greatest(log_growth / ln(closing_age / opening_age), 1), 3)
            else 1
        end as steepness
    from dated
),

-- All that the origin paid, against what earlier origins paid over the same months.
misses as (
    select segment, basis, {{ month_number('origin') }} as origin_month, expected, difference
    from {{ ref('runoff', 'actual_vs_expected') }}
    where measure = 'paid'
),

split as (
    select
        by_time.*,
        misses.difference,
        case
            when by_time.is_new then by_time.paid
            when from_claims.new_paid is not null then from_claims.new_paid
            -- Where earlier origins say what to expect, the newer claims pay the rest of that, and share any miss.
            when by_time.time_share > 0 and misses.expected > by_time.expected_payments
                then misses.expected - by_time.expected_payments + by_time.time_share * misses.difference
            else by_time.paid * power(by_time.time_share, by_time.steepness)
        end as new_paid,
        case
            when by_time.is_new then by_time.paid + by_time.closing_reserve
            else coalesce(
                from_claims.new_paid
                + by_time.closing_reserve * coalesce(from_claims.reserve_share, by_time.time_share),
                (by_time.paid + by_time.closing_reserve) * by_time.time_share
            )
        end as new_claims
    from by_time
    left join from_claims using (segment, basis, origin_month)
    left join misses using (segment, basis, origin_month)
)

select
    segment,
    basis,
    {{ first_day('origin_month') }} as origin,
    {{ month_end('opening_month') }} as opening_date,
    {{ month_end('closing_month') }} as valuation_date,
    source,
    opening_reserve,
    payments,
    expected_payments,
    payments - new_paid - expected_payments as actual_less_expected,
    new_claims,
    closing_reserve - (new_claims - new_paid) - (opening_reserve + exchange_effect - expected_payments)
        as change_of_estimate,
    closing_reserve,
    closing_reserve - opening_reserve - exchange_effect - change_from_judgement as change_from_data,
    change_from_judgement,
    exchange_effect,
    difference - actual_less_expected as miss_on_new_claims,
    -- A segment that has gone is booked on the basis that it had.
    basis = coalesce(
        (
            select min(closing.basis) from closing
            where closing.segment = split.segment
        ),
        min(basis) over (partition by segment)
    ) as is_booked
from split
