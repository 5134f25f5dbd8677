-- One row per origin: how the selected reserve got from the opening valuation to this valuation.
{{ config(materialized='runoff_table') }}

{% set min_opening_paid = 0.01 %}  {# avoids dividing by zero #}
{% set min_exponent = 1 %}
{% set max_exponent = 3 %}

with this_run as (
    select
        triangle_grain,
        {{ month_number('valuation_date') }} as valuation_month
    from {{ ref('runoff', 'this_run') }}
),

opening as (
    select * from {{ ref('runoff', 'opening_reserves') }}
),

opening_sources as (
    select distinct
        basis,
        opening_month,
        source,
        -- A stored run applies to every segment, so a segment that the run lacks is new.
        if(source = 'recomputed', segment, null) as segment
    from opening
),

closing as (
    select * from {{ valued('reserves') }}
    where method = 'selected' and reserve is not null
),

with_opening_judgement as (
    select * from {{ valued('as_judged_before') }}
    where 'change_not_split' not in (select findings.code from {{ valued('findings') }} as findings)
),

balances as (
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
        if(closing.reserve is null, 0, closing.reserve - with_opening_judgement.reserve) as change_from_judgement
    from opening
    full join closing using (segment, basis, origin_month)
    left join with_opening_judgement using (segment, basis, origin_month)
),

with_ages as (
    select
        balances.*,
        opening_sources.opening_month,
        opening_sources.source,
        this_run.triangle_grain,
        coalesce(balances.valuation_month, this_run.valuation_month) as closing_month,
        opening_sources.opening_month - balances.origin_month + 1 as opening_age,
        closing_month - balances.origin_month + 1 as closing_age
    from balances
    cross join this_run
    inner join opening_sources
        on
            balances.basis = opening_sources.basis
            and balances.segment = coalesce(opening_sources.segment, balances.segment)
),

-- An origin that was unfinished at the opening has since gained claims. The claims' dates say which are new.
split_by_dates as (
    select
        segment,
        basis,
        origin_month,
        {{ total('if(months.period > with_ages.opening_month, months.paid, 0)') }} as new_paid,
        {{ total('if(months.period > with_ages.opening_month, abs(months.reserve), 0)') }}
        / nullif({{ total('abs(months.reserve)') }}, 0) as reserve_share
    from with_ages
    inner join {{ valued('origin_months') }} as months using (segment, basis, origin_month)
    group by all
),

-- A triangle has no dates, so cost is split by time. The newer claims have paid what the origin had at
-- their age, on a power curve through its paid at the two dates.
split_by_time as (
    select
        *,
        1 - least(opening_age, triangle_grain) / least(closing_age, triangle_grain) as time_share,
        ln(greatest(paid / greatest(paid - payments, {{ min_opening_paid }}), 1)) as log_growth,
        case
            when opening_age between 1 and closing_age - 1 and closing_age <= triangle_grain
                then least(greatest(log_growth / ln(closing_age / opening_age), {{ min_exponent }}), {{ max_exponent }})
            else 1
        end as exponent
    from with_ages
),

-- The difference is all that the origin paid, less what earlier origins suggest for the same months.
paid_vs_expected as (
    select segment, basis, {{ month_number('origin') }} as origin_month, expected, difference
    from {{ ref('runoff', 'actual_vs_expected') }}
    where measure = 'paid'
),

with_new_claims as (
    select
        split_by_time.*,
        paid_vs_expected.difference,
        case
            when split_by_time.is_new then split_by_time.paid
            when split_by_dates.new_paid is not null then split_by_dates.new_paid
            -- Where earlier origins say what to expect, the newer claims are expected to pay whatever the opening
            -- reserve does not. They also take their time share of the difference from expected.
            when split_by_time.time_share > 0 and paid_vs_expected.expected > split_by_time.expected_payments
                then
                    paid_vs_expected.expected - split_by_time.expected_payments
                    + split_by_time.time_share * paid_vs_expected.difference
            else split_by_time.paid * power(split_by_time.time_share, split_by_time.exponent)
        end as new_paid,
        case
            when split_by_time.is_new then split_by_time.paid + split_by_time.closing_reserve
            else coalesce(
                split_by_dates.new_paid
                + split_by_time.closing_reserve * coalesce(split_by_dates.reserve_share, split_by_time.time_share),
                (split_by_time.paid + split_by_time.closing_reserve) * split_by_time.time_share
            )
        end as new_claims
    from split_by_time
    left join split_by_dates using (segment, basis, origin_month)
    left join paid_vs_expected using (segment, basis, origin_month)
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
            where closing.segment = with_new_claims.segment
        ),
        min(basis) over (partition by segment)
    ) as is_booked
from with_new_claims
