-- One row per claim and period in which it moved: the claim's position before and after, within the cap.
with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

steps as (
    select * from {{ ref('runoff', 'claim_steps') }}
),

changed_claims as (
    select claim_id from steps
    where detail_changed > {{ detail_code('none') }}
),

-- A claim whose segment or dates changed takes its latest segment and dates, once the user accepts the change.
latest_details as (
    select
        claim_id,
        max(case when next_month is null then segment end) as segment,
        least(max(case when next_month is null then report_month end), min(valuation_month))
            as report_month,
        least(max(case when next_month is null then accident_month end), min(valuation_month))
            as accident_month
    from steps
    where claim_id in (select changed_claims.claim_id from changed_claims)
    group by claim_id
),

with_details as (
    select
        steps.claim_id,
        coalesce(latest_details.segment, steps.segment) as segment,
        coalesce(latest_details.report_month, steps.report_month) as report_month,
        coalesce(latest_details.accident_month, steps.accident_month) as accident_month,
        steps.valuation_month as row_month,
        steps.is_closed,
        steps.paid,
        steps.estimate,
        steps.was_closed,
        steps.prior_paid,
        steps.prior_estimate,
        steps.valuation_date,
        steps.is_duplicate,
        case when steps.next_month is null then 1 else 0 end as is_latest,
        steps.prior_month,
        steps.next_month
    from steps
    left join latest_details on steps.claim_id = latest_details.claim_id
),

on_calendar as not materialized (
    select
        with_details.*,
        coalesce(calendars.valuation_month, parameters.valuation_month) as valuation_month,
        coalesce(calendars.grain, parameters.grain) as grain,
        parameters.fiscal_offset
    from with_details
    cross join parameters
    left join {{ ref('runoff', 'own_calendars') }} as calendars on with_details.segment = calendars.segment
),

in_periods as not materialized (
    select
        *,
        {{ period_end('row_month', 'grain', 'on_calendar') }} as period,
        {{ origin_start('report_month', 'grain', 'on_calendar') }} as report_origin
    from on_calendar
),

-- Most rows are alone in their period and need no second sort.
only_row_in_period as (
    select
        claim_id,
        segment,
        report_month,
        accident_month,
        report_origin,
        period,
        grain,
        valuation_month,
        was_closed,
        prior_paid,
        prior_estimate,
        is_closed,
        paid,
        estimate,
        is_latest
    from in_periods
    where coalesce(prior_month, 0) <= period - grain and coalesce(next_month, period + 1) > period
),

-- A period with several rows opens as its first row does, and closes as its last row does.
several_rows_in_period as (
    select
        claim_id,
        segment,
        report_month,
        accident_month,
        report_origin,
        period,
        grain,
        valuation_month,
        first_value(was_closed) over claim_period as was_closed,
        first_value(prior_paid) over claim_period as prior_paid,
        first_value(prior_estimate) over claim_period as prior_estimate,
        is_closed,
        paid,
        estimate,
        is_latest,
        lead(period) over claim_period as followed_in_period
    from in_periods
    where prior_month > period - grain or next_month <= period
    window claim_period as (partition by claim_id, period order by valuation_date, is_duplicate, is_latest)
),

period_ends as (
    select *, cast(null as integer) as followed_in_period from only_row_in_period
    union all
    select * from several_rows_in_period
    where followed_in_period is null
),

capped as (
    select
        period_ends.*,
        {{ origin_start('period_ends.accident_month', 'triangle_grain') }} as accident_origin,
        least(period_ends.prior_paid, parameters.claim_cap) as paid_before,
        least(period_ends.paid, parameters.claim_cap) as paid_after,
        least(period_ends.prior_paid + period_ends.prior_estimate, parameters.claim_cap)
        - least(period_ends.prior_paid, parameters.claim_cap) as estimate_before,
        least(period_ends.paid + period_ends.estimate, parameters.claim_cap)
        - least(period_ends.paid, parameters.claim_cap) as estimate_after,
        period_ends.period - period_ends.grain as prior_period
    from period_ends cross join parameters
)

select
    claim_id,
    segment,
    report_origin,
    accident_origin,
    report_month,
    accident_month,
    period,
    prior_period,
    valuation_month - period as months_ago,
    {{ whole_years_ago('report_month', 'valuation_month') }} as report_age,
    {{ whole_years_ago('period', 'valuation_month') }} as move_age,
    is_closed,
    is_latest,
    paid_before,
    estimate_before,
    paid_after,
    estimate_after,
    (paid - paid_after) - (prior_paid - paid_before) as excess_paid,
    (estimate - estimate_after) - (prior_estimate - estimate_before) as excess_estimate,
    case
        when was_closed = 0 and is_closed = 0 then 'open'
        when was_closed = 0 then 'settle'
        when was_closed is null and report_month > prior_period then 'new'
        when was_closed is null then 'late'
        when is_closed = 0 then 'reopen'
        when estimate_before = 0 then 'closed_nil'
        else 'closed'
    end as flow
from capped
