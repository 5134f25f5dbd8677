-- One row per claim that is large or near a retention, with its expected cost.
{{ config(materialized='runoff_view') }}

with large_claims as (
    select * from {{ valued('large_claims') }}
),

near_retention as (
    select
        segment,
        claims.claim_id,
        claims.accident_origin as origin_month,
        claims.paid,
        claims.case_reserve,
        if(claims.is_open and claims.placeholder is null, cohorts.per_estimate * case_reserve, null) as reserve,
        null as valued_apart
    from {{ ref('runoff', 'single_claims') }} as claims
    left join {{ valued('cohort_reserves') }} as cohorts using (segment, report_origin)
    where
        claims.listed_as = 'near_retention'
        and claims.claim_id not in (select large_claims.claim_id from large_claims)
),

above_cap as (
    select segment, claim_id, paid as paid_above_cap, case_reserve as case_above_cap
    from {{ ref('runoff', 'single_claims') }}
    where listed_as = 'above_cap'
),

every_claim as (
    select
        segment,
        claim_id,
        origin_month,
        paid,
        case_reserve,
        reserve,
        case when event is not null then 'catastrophes' when yearly_payment > 0 then 'lifetime_claims' end
            as valued_apart
    from large_claims
    union all
    select * from near_retention
)

select
    segment,
    claim_id,
    origin_month,
    paid,
    paid + case_reserve as incurred,
    paid + coalesce(reserve, case_reserve) as ultimate,
    valued_apart,
    coalesce(above_cap.paid_above_cap, 0) as paid_above_cap,
    coalesce(above_cap.case_above_cap, 0) as case_above_cap
from every_claim
left join above_cap using (segment, claim_id)
