-- One row per segment, origin, period and flow: what the claims on that path held before and after.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

moves as (
    select * from {{ ref('runoff', 'claim_moves') }}
),

placeholders as (
    select * from {{ ref('runoff', 'claim_placeholders') }}
),

-- Every move is read once, here, and goes straight into its cell.
flows as (
    select
        moves.*,
        {{ placeholder('before') }} as placeholder_before,
        {{ placeholder('after') }} as placeholder_after,
        -- Exact months matter only where a claim enters, for the reporting delay.
        case when moves.flow in ('new', 'late') then moves.report_month end as entry_report_month,
        case when moves.flow in ('new', 'late') then moves.accident_month end as entry_accident_month
    from {{ beside_placeholders() }}
),

-- These may be valued apart from the ratios.
apart as (
    select claim_id, event_name, cast(null as integer) as regular_from from {{ ref('runoff', 'claim_events') }}
    union all
    select claim_id, cast(null as varchar) as event_name, regular_from from {{ ref('runoff', 'claim_regular_payers') }}
),

listed as (
    select
        claim_id,
        max(is_large) as is_large
    from (
        select claim_id, 1 as is_large from {{ ref('runoff', 'claim_listing') }}
        union all
        select claim_id, 1 as is_large from apart
        union all
        select claim_id, 0 as is_large from {{ ref('runoff', 'claim_movers') }}
    ) as lists
    group by claim_id
),

listed_moves as (
    select
        moves.*,
        listed.is_large,
        {{ placeholder('before') }} as placeholder_before,
        {{ placeholder('after') }} as placeholder_after
    from {{ beside_placeholders() }}
    inner join listed on moves.claim_id = listed.claim_id
),

-- An excess of loss treaty needs each claim that is near its retention.
near_retention as (
    select
        moves.*,
        {{ placeholder('after') }} as placeholder_after
    from {{ beside_placeholders() }}
    where
        moves.is_latest = 1
        and greatest(moves.paid_after, moves.paid_after + moves.estimate_after) > parameters.listed_above
),

-- Closing with nothing paid adds one to the nil claims. Reopening, or paying after all, takes it away.
nil_moves as (
    select
        *,
        case when is_closed = 1 and paid_after = 0 then 1 else 0 end
        - case when flow in ('closed', 'closed_nil', 'reopen') and paid_before = 0 then 1 else 0 end as nil_change
    from moves
),

open_claims as (
    select
        moves.*,
        {{ placeholder('after') }} as placeholder_after
    from {{ beside_placeholders() }}
    where moves.is_latest = 1 and moves.is_closed = 0 and parameters.list_open_claims = 1
),

-- Claims that joined the open states off Lovick's paths and settled the very next period.
-- They sit in state 2 without having come from state 1, so next_est must leave them out.
passing_through as (
    select joined.*
    from moves as joined
    inner join moves as settled
        on joined.claim_id = settled.claim_id and joined.period = settled.prior_period
    where
        joined.flow in ('new', 'late', 'reopen')
        and joined.prior_period >= joined.report_origin
        and settled.flow = 'settle'
)

{% set keys = {'segment': 'segment', 'report_origin': 'report_origin', 'period': 'period'} %}
{% set path = dict(
    keys, code='flow', accident_origin='accident_origin', is_closed='is_closed',
    placeholder_before='placeholder_before', placeholder_after='placeholder_after') %}

select
    {{ summary_columns('cell', dict(
        path,
        report_month='entry_report_month', accident_month='entry_accident_month', claims='count(*)',
        paid_before='sum(paid_before)', estimate_before='sum(estimate_before)',
        paid_after='sum(paid_after)', estimate_after='sum(estimate_after)')) }}
from flows
group by
    segment, report_origin, accident_origin, period, flow, is_closed,
    placeholder_before, placeholder_after, entry_report_month, entry_accident_month

union all

{% for part, is_large in (('listed_move', 1), ('mover', 0)) %}
    select
        {{ summary_columns(part, dict(
            path, first_claim='claim_id', report_month='report_month', accident_month='accident_month',
            paid_before='paid_before', estimate_before='estimate_before',
            paid_after='paid_after', estimate_after='estimate_after')) }}
    from listed_moves
    where is_large = {{ is_large }}

    union all
{% endfor %}

select {{ summary_columns('apart', dict(first_claim='claim_id', code='max(event_name)', period='min(regular_from)')) }}
from apart
group by claim_id

union all

select {{ summary_columns('nil', dict(keys, accident_origin='accident_origin', claims='sum(nil_change)')) }}
from nil_moves
where nil_change <> 0
group by segment, report_origin, accident_origin, period

union all

select
    {{ summary_columns('passing_through', dict(
        keys, paid_after='sum(paid_after)', estimate_after='sum(estimate_after)')) }}
from passing_through
group by segment, report_origin, period

union all

select
    {{ summary_columns('excess', dict(
        keys, accident_origin='accident_origin',
        paid_after='sum(excess_paid)', estimate_after='sum(excess_estimate)')) }}
from moves
where excess_paid <> 0 or excess_estimate <> 0
group by segment, report_origin, accident_origin, period

union all

-- A treaty may take some of what each open claim holds above the cap.
select
    {{ summary_columns('above_cap', dict(
        segment='segment', accident_origin='accident_origin', first_claim='claim_id',
        paid_after='sum(excess_paid)', estimate_after='sum(excess_estimate)')) }}
from moves cross join parameters
where (excess_paid <> 0 or excess_estimate <> 0) and parameters.listed_above < 99999999999999
group by segment, accident_origin, claim_id
having sum(excess_estimate) <> 0

union all

select
    {{ summary_columns('open_claim', dict(
        keys, accident_origin='accident_origin', first_claim='claim_id', placeholder_after='placeholder_after',
        paid_after='paid_after', estimate_after='estimate_after')) }}
from open_claims

union all

select
    {{ summary_columns('near_retention', dict(
        keys, accident_origin='accident_origin', first_claim='claim_id', placeholder_after='placeholder_after',
        is_closed='is_closed', paid_after='paid_after', estimate_after='estimate_after')) }}
from near_retention
