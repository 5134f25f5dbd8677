-- One row per open claim: its share of the transitional reserve for reported claims.
with cohorts as (
    select * from {{ valued('cohort_reserves') }}
),

large_claims as (
    select * from {{ valued('large_claims') }}
),

nominal_claims as (
    select * from {{ valued('nominal_claims') }}
),

open_claims as (
    select segment, report_origin, accident_origin, claim_id, placeholder as kind, paid, case_reserve
    from {{ ref('runoff', 'single_claims') }}
    where listed_as = 'open'
),

valued_claims as (
    select
        open_claims.*,
        cap.claim_cap - open_claims.paid as headroom,
        least(
            coalesce(large_claims.reserve, nominal_claims.per_claim, cohorts.per_estimate * open_claims.case_reserve),
            headroom
        ) as own_reserve
    from open_claims
    cross join {{ ref('runoff', 'reduced_with') }} as cap
    inner join cohorts using (segment, report_origin)
    left join large_claims using (segment, report_origin, claim_id)
    left join nominal_claims using (segment, report_origin, kind)
),

cohorts_less_claims as (
    select segment, reserve as amount, null as weight from cohorts
    union all
    select segment, -own_reserve as amount, abs(own_reserve) as weight from valued_claims
),

-- Reopenings, payments on closed claims and the loading for large claims belong to no open claim.
-- All the open claims share that remainder, in proportion to their reserves.
remainders as (
    select
        segment,
        {{ total('amount') }} as remainder,
        {{ total('weight') }} as total_weight,
        count(weight) as claims
    from cohorts_less_claims
    group by segment
),

with_shares as (
    select
        valued_claims.*,
        least(
            remainders.remainder
            * coalesce(abs(valued_claims.own_reserve) / nullif(remainders.total_weight, 0), 1 / remainders.claims),
            valued_claims.headroom - valued_claims.own_reserve
        ) as shared_reserve
    from valued_claims
    inner join remainders using (segment)
),

-- A separate row holds what no claim can take, because no open claim is listed or there is no room under the cap.
unallocated as (
    select
        segment,
        0.0 as own_reserve,
        0.0 as from_choices,
        remainders.remainder - coalesce({{ total('with_shares.shared_reserve') }}, 0) as shared_reserve
    from remainders
    left join with_shares using (segment)
    group by segment, remainders.remainder, remainders.claims
    having
        remainders.claims = 0
        or bool_or(with_shares.shared_reserve >= with_shares.headroom - with_shares.own_reserve)
),

origin_choices as (
    select segment, origin_month as accident_origin, from_choices, reserves.reserve - from_choices as method_reserve
    from {{ from_choices() }}
    inner join {{ valued('reserves') }} as reserves using (segment, basis, origin_month)
    where reserves.method = 'selected'
    -- Where there are accident dates, a choice is made on that basis.
    and basis = (select if(max(has_accident_dates) = 1, 'accident', 'report') from {{ ref('runoff', 'calendars') }})
),

-- A claim takes the same share of a choice as it has of the methods' reserve. The rest is for unreported claims.
with_choices as (
    select
        with_shares.*,
        abs(with_shares.own_reserve + with_shares.shared_reserve) as weight,
        least(
            coalesce(origin_choices.from_choices * weight / nullif(greatest(
                sum(weight::decimal(28, 6)) over (partition by segment, accident_origin),
                abs(origin_choices.method_reserve)
            ), 0), 0),
            with_shares.headroom - with_shares.own_reserve - with_shares.shared_reserve
        ) as from_choices
    from with_shares
    left join origin_choices using (segment, accident_origin)
),

every_row as (
    select * from with_choices
    union all by name
    select * from unallocated
)

select
    segment,
    claim_id,
    {{ first_day('report_origin') }} as origin,
    paid,
    case_reserve,
    own_reserve,
    shared_reserve,
    own_reserve + shared_reserve + from_choices as reserve,
    from_choices
from every_row
