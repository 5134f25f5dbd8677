-- One row per claim that may matter singly: each year's largest, and those that the actuary names.
-- Listing by year means that the largest at any earlier year end are here too, for the backtests.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

peaks as (
    select
        segment,
        claim_id,
        move_age,
        max(abs(paid_after - paid_before) + abs(estimate_after)) as peak,
        max(is_latest) as is_latest
    from {{ ref('runoff', 'claim_moves') }}
    group by segment, claim_id, move_age
),

segments as (
    select
        segment,
        sum(is_latest) as claims
    from peaks
    group by segment
),

ranked as (
    select
        *,
        row_number() over (partition by segment, move_age order by peak desc, claim_id asc) as place
    from peaks
)

-- runoff.methods.large_claims.rank_of_threshold is the same rule.
select ranked.claim_id
from ranked
cross join parameters
inner join segments on ranked.segment = segments.segment
where
    case
        when parameters.large_claim = 0
            then
                ranked.place <= 3
                or (ranked.place <= 50 and 4 * (ranked.place - 1) * (ranked.place - 1) < segments.claims)
        else ranked.peak > parameters.large_claim and ranked.place <= parameters.most_large_claims + 1
    end

union distinct

select claim_id from {{ ref('runoff', 'named_claims') }}
