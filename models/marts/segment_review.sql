-- One row per segment, ranked by the most money that any reason for a second look puts at stake.
with every_method as (
    select * from {{ ref('runoff', 'reserves') }}
),

selected as (
    select segment, basis, origin, coalesce(reserve, ibnr) as reserve from every_method
    where method = 'selected'
    qualify basis = min(basis) over (partition by segment)
),

reserves as (
    select segment, basis, {{ total('reserve') }} as reserve from selected
    group by all
),

revisions as (
    select segment, {{ total('actual_less_expected + change_of_estimate') }} as revision
    from {{ ref('runoff', 'roll_forward') }}
    where is_booked
    group by all
),

segments as (
    select segment, calendars.valuation_month is null as has_gone
    from {{ ref('runoff', 'calendars') }} as calendars full join revisions using (segment)
),

misses as (
    select segment, max(abs(difference)) as unusual_miss
    from {{ ref('runoff', 'actual_vs_expected') }} semi join reserves using (segment, basis)
    where measure in ('paid', 'incurred') and is_unusual
    group by all
),

disagreements as (
    select
        segment,
        {{ total('weights.weight * abs(coalesce(own.reserve, own.ibnr) - selected.reserve)') }} as disagreement
    from {{ ref('runoff', 'selection_weights') }} as weights
    inner join every_method as own using (segment, basis, origin, method)
    inner join selected using (segment, basis, origin)
    group by all
),

warnings as (
    select
        segment,
        count(*)::integer as warnings,
        max(abs(affected_amount)) as warned_amount,
        bool_or(doubts_reserve) as is_doubted
    from {{ ref('runoff', 'findings') }}
    where severity = 'warning'
    group by all
),

staked as (
    select
        *,
        if(is_doubted, greatest(abs(reserve), warned_amount), null) as doubted_amount,
        coalesce(greatest(doubted_amount, abs(revision), unusual_miss, disagreement, warned_amount), 0) as at_stake
    from segments
    left join reserves using (segment)
    left join revisions using (segment)
    left join misses using (segment)
    left join disagreements using (segment)
    left join warnings using (segment)
)

select
    segment,
    row_number() over (order by at_stake desc, segment asc)::integer as rank,
    coalesce(is_doubted, false)
    or coalesce(unusual_miss > 0.05 * abs(reserve), false)
    or coalesce(at_stake > 0.1 * abs(reserve) + 0.005, true) as needs_review,
    case
        when has_gone then 'It is no longer in the input'
        when is_doubted then 'The reserve itself is in doubt'
        when at_stake < 0.005 then null
        when at_stake = abs(revision) then 'Earlier claims now cost ' || if(revision > 0, 'more', 'less')
        when at_stake = unusual_miss then 'An origin moved unusually'
        when at_stake = disagreement then 'The methods disagree'
        else 'There is a warning'
    end as reason,
    at_stake,
    reserve,
    revision,
    unusual_miss,
    disagreement,
    coalesce(warnings, 0) as warnings
from staked
