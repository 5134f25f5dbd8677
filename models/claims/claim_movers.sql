-- One row per claim that is among the twenty of its origin whose paid, or incurred, has lately moved most.
-- The last valuation's date is not known here, so claims are ranked over each usual span and since opening_date.
{% set movers_per_origin = 20 %}  {# as in claim_movements #}
{% set since_opening = 0 %}  {# the months_back that stands for the span since opening_date #}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

spans as (
    {%- for months in usual_spans().split(', ') %}
        select {{ months }} as months_back
        union all
    {%- endfor %}
    select {{ since_opening }} as months_back
),

recent_moves as (
    select
        moves.segment,
        moves.accident_origin,
        moves.claim_id,
        moves.months_ago,
        case when moves.period > parameters.opening_month then 1 else 0 end as is_since_opening,
        moves.paid_after - moves.paid_before as payment,
        moves.estimate_after - moves.estimate_before as revision
    from {{ ref('runoff', 'claim_moves') }} as moves cross join parameters
    where moves.months_ago < 12 or moves.period > parameters.opening_month
),

changes as (
    select
        recent_moves.segment,
        recent_moves.accident_origin,
        recent_moves.claim_id,
        spans.months_back,
        abs(sum(recent_moves.payment)) as paid,
        abs(sum(recent_moves.payment + recent_moves.revision)) as incurred
    from recent_moves cross join spans
    where
        recent_moves.months_ago < spans.months_back
        or (spans.months_back = {{ since_opening }} and recent_moves.is_since_opening = 1)
    group by recent_moves.segment, recent_moves.accident_origin, recent_moves.claim_id, spans.months_back
),

ranked as (
    select
        claim_id,
        {%- for measure in ('paid', 'incurred') %}
            row_number() over (
                partition by segment, accident_origin, months_back order by {{ measure }} desc, claim_id asc
            ) as {{ measure }}_rank,
        {%- endfor %}
        paid,
        incurred
    from changes
)

select distinct claim_id from ranked
where
    (paid_rank <= {{ movers_per_origin }} and paid > 0)
    or (incurred_rank <= {{ movers_per_origin }} and incurred > 0)
