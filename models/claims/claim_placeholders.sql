-- One row per row of claim_moves, saying whether each estimate only holds the place of a real one.
--   nominal  open on nil or a token, with next to nothing paid
--   spent    open on nil or a token, after payments
--   formula  open on a standard opening amount
-- Each report year is judged on what was known by its end, so that a backtest cannot look ahead.
{% set token_share = 0.02 %}  {# of the typical settled claim #}
{% set formula_share = 0.25 %}  {# of a report year's opening estimates #}
{% set formula_claims = 3 %}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

moves as (
    select * from {{ ref('runoff', 'claim_moves') }}
),

entries_and_settlements as (
    select
        segment,
        report_age,
        move_age,
        case when flow <> 'settle' and is_closed = 0 then estimate_after end as opening_estimate,
        case when is_closed = 1 and paid_after > 0 then ln(cast(paid_after as double)) end as log_cost
    from moves
    where flow in ('new', 'late', 'settle')
),

report_years as (
    select
        segment,
        report_age,
        max(move_age) as first_seen_age
    from entries_and_settlements
    group by segment, report_age
),

settlements as (
    select
        segment,
        move_age,
        sum(log_cost) as log_cost,
        count(log_cost) as claims
    from entries_and_settlements
    group by segment, move_age
),

-- The typical claim is the geometric mean, which no giant can move far.
tokens as (
    select
        report_years.segment,
        report_years.report_age,
        {{ token_share }} * exp(sum(settlements.log_cost) / nullif(sum(settlements.claims), 0)) as token
    from report_years
    inner join settlements
        on report_years.segment = settlements.segment and report_years.first_seen_age <= settlements.move_age
    group by report_years.segment, report_years.report_age
),

openings as (
    select
        entries.segment,
        entries.report_age,
        entries.opening_estimate,
        count(*) as claims
    from entries_and_settlements as entries
    inner join report_years
        on
            entries.segment = report_years.segment
            and entries.report_age = report_years.report_age
            and entries.move_age = report_years.first_seen_age
    where entries.opening_estimate > 0
    group by entries.segment, entries.report_age, entries.opening_estimate
),

opening_shares as (
    select
        *,
        sum(claims) over (partition by segment, report_age) as claims_in_year,
        sum(claims) over (
            partition by segment, opening_estimate order by report_age desc rows unbounded preceding
        ) as claims_so_far
    from openings
),

formulae as (
    select segment, report_age, opening_estimate
    from opening_shares
    where claims >= {{ formula_share }} * claims_in_year and claims_so_far >= {{ formula_claims }}
)

select
    {%- for side, is_open in [('before', "moves.flow in ('open', 'settle')"), ('after', 'moves.is_closed = 0')] %}
        case
            -- A claim at the cap has no estimate left because it can cost no more.
            when not ({{ is_open }}) or moves.paid_{{ side }} + moves.estimate_{{ side }} >= parameters.claim_cap
                then null
            when abs(moves.estimate_{{ side }}) <= coalesce(tokens.token, 0)
                then case when abs(moves.paid_{{ side }}) <= coalesce(tokens.token, 0) then 'nominal' else 'spent' end
            when formula_{{ side }}.segment is not null then 'formula'
        end as placeholder_{{ side }},
    {%- endfor %}
    moves.*
from moves
cross join parameters
left join tokens on moves.segment = tokens.segment and moves.report_age = tokens.report_age
left join formulae as formula_before
    on
        moves.segment = formula_before.segment
        and moves.report_age = formula_before.report_age
        and moves.estimate_before = formula_before.opening_estimate
left join formulae as formula_after
    on
        moves.segment = formula_after.segment
        and moves.report_age = formula_after.report_age
        and moves.estimate_after = formula_after.opening_estimate
