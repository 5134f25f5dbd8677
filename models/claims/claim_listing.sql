-- One row per claim that may matter singly: each year's largest, and those that the actuary names.
-- Listing by year means that the largest at any earlier year end are here too, for the backtests.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

moves as (
    select
        moves.segment,
        moves.claim_id,
        moves.move_age,
        moves.is_latest,
        abs(moves.paid_after - moves.paid_before) + abs(moves.estimate_after) as exposed
    from {{ ref('runoff', 'claim_moves') }} as moves
    -- A catastrophe's claims are all listed, and must not crowd out the largest of the others.
    where not exists (
        select 1 from {{ ref('runoff', 'claim_events') }} as events
        where events.claim_id = moves.claim_id
    )
),

-- Ranking every claim is slow, so moves are first counted in bands of size, each e times the last.
{% set band = 'floor(ln(cast(exposed as double) + 1))' %}
bands as (
    select
        segment,
        move_age,
        {{ band }} as band,
        count(*) as moves,
        sum(is_latest) as claims
    from moves
    group by segment, move_age, {{ band }}
),

from_the_top as (
    select
        *,
        sum(moves) over (partition by segment, move_age order by band desc) - moves as larger_moves,
        sum(claims) over (partition by segment) as segment_claims
    from bands
),

-- A claim moves at most twelve times a year, so enough claims lie at or above this band.
floors as (
    select
        from_the_top.segment,
        from_the_top.move_age,
        exp(min(from_the_top.band)) - 2 as least_exposed,
        max(from_the_top.segment_claims) as claims
    from from_the_top cross join parameters
    where
        from_the_top.larger_moves
        < 12 * case when parameters.large_claim = 0 then 50 else parameters.most_large_claims + 1 end
    group by from_the_top.segment, from_the_top.move_age
),

peaks as (
    select
        moves.segment,
        moves.claim_id,
        moves.move_age,
        max(moves.exposed) as peak,
        max(floors.claims) as claims
    from moves
    inner join floors on moves.segment = floors.segment and moves.move_age = floors.move_age
    where cast(moves.exposed as double) >= floors.least_exposed
    group by moves.segment, moves.claim_id, moves.move_age
),

ranked as (
    select
        *,
        row_number() over (partition by segment, move_age order by peak desc, claim_id asc) as place
    from peaks
)

-- runoff.methods.large_claims.rank_of_threshold is the same rule.
select ranked.claim_id
from ranked cross join parameters
where
    case
        when parameters.large_claim = 0
            then
                ranked.place <= 3
                or (ranked.place <= 50 and 4 * (ranked.place - 1) * (ranked.place - 1) < ranked.claims)
        else ranked.peak > parameters.large_claim and ranked.place <= parameters.most_large_claims + 1
    end

union distinct

select claim_id from {{ ref('runoff', 'named_claims') }}
