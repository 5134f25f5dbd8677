-- One row per segment, origin, period and flow: what the claims on that path held before and after.
-- The other parts of claim_summary that come from the moves follow the cells, each with its own grain.
{# listed_above has this value, runoff.inputs.claims.NO_CAP, when there is no excess of loss treaty. #}
{% set no_retention = 99999999999999 %}
{% set has_excess_of_loss = 'parameters.listed_above < ' ~ no_retention %}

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
        {{ placeholder_kind('before') }} as placeholder_before,
        {{ placeholder_kind('after') }} as placeholder_after,
        -- Exact months matter only where a claim enters, for the reporting delay.
        case when moves.flow in ('new', 'late') then moves.report_month end as entry_report_month,
        case when moves.flow in ('new', 'late') then moves.accident_month end as entry_accident_month
    from {{ moves_with_placeholders() }}
),

-- Catastrophes' claims and regular payers may be valued apart from the ratios.
valued_apart as (
    select claim_id, event_name, cast(null as integer) as regular_from from {{ ref('runoff', 'claim_events') }}
    union all
    select claim_id, cast(null as varchar) as event_name, regular_from from {{ ref('runoff', 'claim_regular_payers') }}
),

claim_lists as (
    select claim_id, 1 as is_large from {{ ref('runoff', 'claim_listing') }}
    union all
    select claim_id, 1 as is_large from valued_apart
    union all
    select claim_id, 0 as is_large from {{ ref('runoff', 'claim_movers') }}
),

listed_claims as (
    select
        claim_id,
        max(is_large) as is_large
    from claim_lists
    group by claim_id
),

listed_moves as (
    select
        moves.*,
        listed_claims.is_large,
        {{ placeholder_kind('before') }} as placeholder_before,
        {{ placeholder_kind('after') }} as placeholder_after
    from {{ moves_with_placeholders() }}
    inner join listed_claims on moves.claim_id = listed_claims.claim_id
),

-- An excess of loss treaty needs each claim that is near its retention.
near_retention as (
    select
        moves.*,
        {{ placeholder_kind('after') }} as placeholder_after
    from {{ moves_with_placeholders() }}
    where
        moves.is_latest = 1
        and greatest(moves.paid_after, moves.paid_after + moves.estimate_after) > parameters.listed_above
),

-- Closing with nothing paid adds one to the nil claims. Reopening, or paying after all, subtracts one.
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
        {{ placeholder_kind('after') }} as placeholder_after
    from {{ moves_with_placeholders() }}
    where moves.is_latest = 1 and moves.is_closed = 0 and parameters.list_open_claims = 1
),

-- These claims joined the open states off Lovick's paths, and settled the very next period.
-- They sit in state 2 without having come from state 1, so the ratio next_est must leave them out.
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

{% set cohort_columns = {'segment': 'segment', 'report_origin': 'report_origin', 'period': 'period'} %}
{% set flow_columns = dict(
    cohort_columns, code='flow', accident_origin='accident_origin', is_closed='is_closed',
    placeholder_before='placeholder_before', placeholder_after='placeholder_after') %}

select
    {{ summary_columns('cell', dict(
        flow_columns,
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
            flow_columns, first_claim='claim_id', report_month='report_month', accident_month='accident_month',
            paid_before='paid_before', estimate_before='estimate_before',
            paid_after='paid_after', estimate_after='estimate_after')) }}
    from listed_moves
    where is_large = {{ is_large }}

    union all
{% endfor %}

select {{ summary_columns('apart', dict(first_claim='claim_id', code='max(event_name)', period='min(regular_from)')) }}
from valued_apart
group by claim_id

union all

select
    {{ summary_columns('nil', dict(
        cohort_columns, accident_origin='accident_origin', claims='sum(nil_change)')) }}
from nil_moves
where nil_change <> 0
group by segment, report_origin, accident_origin, period

union all

select
    {{ summary_columns('passing_through', dict(
        cohort_columns, paid_after='sum(paid_after)', estimate_after='sum(estimate_after)')) }}
from passing_through
group by segment, report_origin, period

union all

select
    {{ summary_columns('excess', dict(
        cohort_columns, accident_origin='accident_origin',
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
where (excess_paid <> 0 or excess_estimate <> 0) and {{ has_excess_of_loss }}
group by segment, accident_origin, claim_id
having sum(excess_estimate) <> 0

union all

select
    {{ summary_columns('open_claim', dict(
        cohort_columns, accident_origin='accident_origin', first_claim='claim_id',
        placeholder_after='placeholder_after', paid_after='paid_after', estimate_after='estimate_after')) }}
from open_claims

union all

select
    {{ summary_columns('near_retention', dict(
        cohort_columns, accident_origin='accident_origin', first_claim='claim_id', is_closed='is_closed',
        placeholder_after='placeholder_after', paid_after='paid_after', estimate_after='estimate_after')) }}
from near_retention
