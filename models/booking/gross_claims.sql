-- One row per claim that is large or near a retention, with what it is expected to cost.
{{ config(materialized='runoff_view') }}

with large as (
    select * from {{ valued('large_claims') }}
),

others as (
    select
        segment,
        near.claim_id,
        near.accident_origin as origin_month,
        near.paid,
        near.case_reserve,
        if(near.is_open and near.placeholder is null, cohorts.per_estimate * case_reserve, null) as reserve,
        null as valued_apart
    from {{ ref('runoff', 'single_claims') }} as near
    left join {{ valued('cohort_reserves') }} as cohorts using (segment, report_origin)
    where near.listed_as = 'near_retention' and near.claim_id not in (select large.claim_id from large)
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
    from large
    union all
    select * from others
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
