-- One row per origin: how the selected reserve got from the opening valuation to this one.
with grid as (
    select * from {{ part('input_review', 'grid') }}
),

opening as (
    select * from {{ ref('opening_reserves') }}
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
    select * from {{ part('valuation', 'reserves') }}
    where method = 'selected' and reserve is not null
),

both_ends as (
    select
        segment,
        basis,
        origin_month,
        opening.reserve is null as is_new,
        coalesce(opening.reserve, 0) as opening_reserve,
        coalesce(opening.expected_paid, 0) as expected_payments,
        coalesce(closing.paid - coalesce(opening.paid, 0), 0) as payments,
        coalesce(closing.paid, 0) as paid,
        coalesce(closing.reserve, 0) as closing_reserve,
        closing.valuation_month
    from opening
    full join closing using (segment, basis, origin_month)
),

-- An origin that was unfinished at the opening has since gained claims, taken pro rata to time.
shares as (
    select
        both_ends.*,
        openings.opening_month,
        openings.source,
        coalesce(both_ends.valuation_month, grid.valuation_month) as closing_month,
        if(
            both_ends.is_new,
            1,
            1 - least(openings.opening_month - both_ends.origin_month + 1, grid.triangle_grain)
            / least(closing_month - both_ends.origin_month + 1, grid.triangle_grain)
        ) as new_share
    from both_ends
    cross join grid
    inner join openings
        on both_ends.basis = openings.basis and both_ends.segment = coalesce(openings.segment, both_ends.segment)
),

movements as (
    select
        *,
        new_share * (paid + closing_reserve) as new_claims,
        payments - new_share * paid - expected_payments as actual_less_expected
    from shares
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
    actual_less_expected,
    new_claims,
    (1 - new_share) * closing_reserve - (opening_reserve - expected_payments) as change_of_estimate,
    closing_reserve
from movements
