-- One row per open claim: its share of the transitional reserve for reported claims.
with cohorts as (
    select * from {{ part('valuation', 'cohort_reserves') }}
),

open_claims as (
    select
        segment,
        report_origin,
        first_claim as claim_id,
        paid_after as paid,
        estimate_after as case_reserve,
        estimate_after / nullif(sum(estimate_after) over (partition by segment, report_origin), 0)
            as share_of_cohort,
        coalesce(
            abs(estimate_after) / nullif(sum(abs(estimate_after)) over (partition by segment), 0),
            1 / count(*) over (partition by segment)
        ) as share_of_segment
    from {{ ref('claim_summary') }}
    where part = 'open_claim'
),

own as (
    select
        open_claims.*,
        coalesce(cohorts.open_reserve * open_claims.share_of_cohort, 0) as own_reserve
    from open_claims
    inner join cohorts using (segment, report_origin)
),

-- Reopenings and payments on closed claims belong to no open claim, so all share them.
remainders as (
    select
        segment,
        {{ total('amount') }} as remainder
    from (
        select segment, open_reserve + other_reserve as amount from cohorts
        union all
        select segment, -own_reserve as amount from own
    ) as amounts
    group by segment
)

select
    segment,
    own.claim_id,
    {{ first_day('own.report_origin') }} as origin,
    own.paid::double as paid,
    own.case_reserve::double as case_reserve,
    coalesce(own.own_reserve, 0) as own_reserve,
    remainders.remainder * coalesce(own.share_of_segment, 1) as shared_reserve,
    coalesce(own.own_reserve, 0) + remainders.remainder * coalesce(own.share_of_segment, 1) as reserve
from remainders
left join own using (segment)
