-- One row per claim that is among the twenty of its origin whose paid, or incurred, has lately moved most.
-- The last valuation's date is not known here, so each usual span is ranked, and that from opening_date.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

spans as (
    {%- for months in usual_spans().split(', ') %}
        select {{ months }} as months_back
        union all
    {%- endfor %}
    select 0 as months_back
),

recent as (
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
        recent.segment,
        recent.accident_origin,
        recent.claim_id,
        spans.months_back,
        abs(sum(recent.payment)) as paid,
        abs(sum(recent.payment + recent.revision)) as incurred
    from recent cross join spans
    where recent.months_ago < spans.months_back or (spans.months_back = 0 and recent.is_since_opening = 1)
    group by recent.segment, recent.accident_origin, recent.claim_id, spans.months_back
),

ranked as (
    select
        claim_id,
        {%- for measure in ('paid', 'incurred') %}
            row_number() over (
                partition by segment, accident_origin, months_back order by {{ measure }} desc, claim_id asc
            ) as {{ measure }}_place,
        {%- endfor %}
        paid,
        incurred
    from changes
)

select distinct claim_id from ranked
where (paid_place <= 20 and paid > 0) or (incurred_place <= 20 and incurred > 0)
