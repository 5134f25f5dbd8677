-- One row per segment, ranked by the largest amount that any reason for review affects.
{% set half_cent = 0.005 %}
{# A segment needs review when an amount is above this share of its reserve. #}
{% set unusual_miss_share = 0.05 %}
{% set at_stake_share = 0.1 %}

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

unusual_misses as (
    select segment, max(abs(difference)) as unusual_miss
    from {{ ref('runoff', 'actual_vs_expected') }} semi join reserves using (segment, basis)
    where measure in ('paid', 'incurred') and is_unusual
    group by all
),

disagreements as (
    select
        segment,
        {{ total('weights.weight * abs(coalesce(methods.reserve, methods.ibnr) - selected.reserve)') }}
            as disagreement
    from {{ ref('runoff', 'selection_weights') }} as weights
    inner join every_method as methods using (segment, basis, origin, method)
    inner join selected using (segment, basis, origin)
    group by all
),

warnings as (
    select
        segment,
        count(*)::integer as warnings,
        max(abs(affected_amount)) as warning_amount,
        bool_or(doubts_reserve) as is_unreliable
    from {{ ref('runoff', 'findings') }}
    where severity = 'warning'
    group by all
),

with_amounts as (
    select
        *,
        if(is_unreliable, greatest(abs(reserve), warning_amount), null) as unreliable_amount,
        coalesce(greatest(unreliable_amount, abs(revision), unusual_miss, disagreement, warning_amount), 0)
            as at_stake
    from segments
    left join reserves using (segment)
    left join revisions using (segment)
    left join unusual_misses using (segment)
    left join disagreements using (segment)
    left join warnings using (segment)
)

select
    segment,
    row_number() over (order by at_stake desc, segment asc)::integer as rank,
    coalesce(is_unreliable, false)
    or coalesce(unusual_miss > {{ unusual_miss_share }} * abs(reserve), false)
    or coalesce(at_stake > {{ at_stake_share }} * abs(reserve) + {{ half_cent }}, true) as needs_review,
    case
        when has_gone then 'It is no longer in the input'
        when is_unreliable then 'The reserve itself is in doubt'
        when at_stake < {{ half_cent }} then null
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
from with_amounts
