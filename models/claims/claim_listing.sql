-- One row per claim that may matter singly: each year's largest, and the claims that the actuary names.
-- Listing by year means that the largest at any earlier year end are here too, for the backtests.
-- With no large_claim set, the rank is half the square root of the number of claims, within these bounds.
-- runoff.methods.large_claims.rank_of_threshold is the same rule.
{% set min_rank = 3 %}
{% set max_rank = 50 %}
{% set max_moves_a_year = 12 %}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

moves as (
    select
        moves.segment,
        moves.claim_id,
        moves.move_age,
        moves.is_latest,
        abs(moves.paid_after - moves.paid_before) + abs(moves.estimate_after) as move_size
    from {{ ref('runoff', 'claim_moves') }} as moves
    -- A catastrophe's claims are all listed, and must not crowd out the largest of the other claims.
    where not exists (
        select 1 from {{ ref('runoff', 'claim_events') }} as events
        where events.claim_id = moves.claim_id
    )
),

-- Ranking every claim is slow, so moves are first counted in bands of size, each e times the last.
{% set band = 'floor(ln(cast(move_size as double) + 1))' %}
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

bands_from_largest as (
    select
        *,
        sum(moves) over (partition by segment, move_age order by band desc) - moves as larger_moves,
        sum(claims) over (partition by segment) as segment_claims
    from bands
),

-- A claim moves at most twelve times a year, so enough claims lie at or above this band.
cutoffs as (
    select
        bands_from_largest.segment,
        bands_from_largest.move_age,
        exp(min(bands_from_largest.band)) - 2 as min_move_size,
        max(bands_from_largest.segment_claims) as claims
    from bands_from_largest cross join parameters
    where
        bands_from_largest.larger_moves
        < {{ max_moves_a_year }}
        * case when parameters.large_claim = 0 then {{ max_rank }} else parameters.most_large_claims + 1 end
    group by bands_from_largest.segment, bands_from_largest.move_age
),

peaks as (
    select
        moves.segment,
        moves.claim_id,
        moves.move_age,
        max(moves.move_size) as peak,
        max(cutoffs.claims) as claims
    from moves
    inner join cutoffs on moves.segment = cutoffs.segment and moves.move_age = cutoffs.move_age
    where cast(moves.move_size as double) >= cutoffs.min_move_size
    group by moves.segment, moves.claim_id, moves.move_age
),

ranked as (
    select
        *,
        row_number() over (partition by segment, move_age order by peak desc, claim_id asc) as size_rank
    from peaks
)

select ranked.claim_id
from ranked cross join parameters
where
    case
        when parameters.large_claim = 0
            then
                ranked.size_rank <= {{ min_rank }}
                or (
                    ranked.size_rank <= {{ max_rank }}
                    -- This is size_rank - 1 < sqrt(claims) / 2, in integers.
                    and 4 * (ranked.size_rank - 1) * (ranked.size_rank - 1) < ranked.claims
                )
        else ranked.peak > parameters.large_claim and ranked.size_rank <= parameters.most_large_claims + 1
    end

union distinct

select claim_id from {{ ref('runoff', 'named_claims') }}
