-- One row per open claim: its share of the transitional reserve for reported claims.
with cohorts as (
    select * from {{ valued('cohort_reserves') }}
),

large as (
    select * from {{ valued('large_claims') }}
),

nominal as (
    select * from {{ valued('nominal_claims') }}
),

open_claims as (
    select segment, report_origin, accident_origin, claim_id, placeholder as kind, paid, case_reserve
    from {{ ref('runoff', 'single_claims') }}
    where listed_as = 'open'
),

own as (
    select
        open_claims.*,
        cap.claim_cap - open_claims.paid as headroom,
        least(
            coalesce(large.reserve, nominal.per_claim, cohorts.per_estimate * open_claims.case_reserve), headroom
        ) as own_reserve
    from open_claims
    cross join {{ ref('runoff', 'reduced_with') }} as cap
    inner join cohorts using (segment, report_origin)
    left join large using (segment, report_origin, claim_id)
    left join nominal using (segment, report_origin, kind)
),

-- Reopenings, payments on closed claims and the loading for large claims belong to no open claim, so all share them.
remainders as (
    select
        segment,
        {{ total('amount') }} as remainder,
        {{ total('size') }} as size,
        count(size) as claims
    from (
        select segment, reserve as amount, null as size from cohorts
        union all
        select segment, -own_reserve as amount, abs(own_reserve) as size from own
    ) as amounts
    group by segment
),

shared as (
    select
        own.*,
        least(
            remainders.remainder * coalesce(abs(own.own_reserve) / nullif(remainders.size, 0), 1 / remainders.claims),
            own.headroom - own.own_reserve
        ) as shared_reserve
    from own
    inner join remainders using (segment)
),

-- What no listed claim can take, for want of one or of room under the cap, has a row of its own.
unallocated as (
    select
        segment,
        0.0 as own_reserve,
        0.0 as from_choices,
        remainders.remainder - coalesce({{ total('shared.shared_reserve') }}, 0) as shared_reserve
    from remainders
    left join shared using (segment)
    group by segment, remainders.remainder, remainders.claims
    having remainders.claims = 0 or bool_or(shared.shared_reserve >= shared.headroom - shared.own_reserve)
),

chosen as (
    select segment, origin_month as accident_origin, from_choices, reserves.reserve - from_choices as method_reserve
    from {{ from_choices() }}
    inner join {{ valued('reserves') }} as reserves using (segment, basis, origin_month)
    where reserves.method = 'selected'
    -- Where there are accident dates, a choice is made on that basis.
    and basis = (select if(max(has_accident_dates) = 1, 'accident', 'report') from {{ ref('runoff', 'calendars') }})
),

-- Claims take their part of a choice, as they have of the methods' reserve. The rest is for unreported claims.
with_choices as (
    select
        shared.*,
        abs(shared.own_reserve + shared.shared_reserve) as size,
        least(
            coalesce(chosen.from_choices * size / nullif(greatest(
                sum(size::decimal(28, 6)) over (partition by segment, accident_origin), abs(chosen.method_reserve)
            ), 0), 0),
            shared.headroom - shared.own_reserve - shared.shared_reserve
        ) as from_choices
    from shared
    left join chosen using (segment, accident_origin)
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
