-- One row per input row that changes a claim or is its last, beside the same claim's previous row.
-- This holds the only sort of the whole input; later models read the rows that it keeps.
{% set longest_month_days = 31 %}
{% set slack_days = 15 %}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

positions as (
    select * from {{ ref('runoff', 'stg_history') }}
    {% if may_be_ledger() %}
        union all
        select * from {{ ref('runoff', 'ledger_positions') }}
    {% endif %}
),

with_prior as (
    select
        *,
        lag(valuation_date) over claim as prior_date,
        lead(valuation_date) over claim as next_date,
        lag(is_closed) over claim as was_closed,
        lag(paid) over claim as prior_paid,
        lag(estimate) over claim as prior_estimate,
        lag(segment) over claim as prior_segment,
        lag(report_date) over claim as prior_report_date,
        lag(accident_date) over claim as prior_accident_date
    from positions
    window claim as (partition by claim_id order by valuation_date)
),

changed_rows as (
    select with_prior.*
    from with_prior cross join parameters
    where
        with_prior.next_date is null
        or not coalesce(
            with_prior.paid = with_prior.prior_paid
            and with_prior.estimate = with_prior.prior_estimate
            and with_prior.is_closed = with_prior.was_closed
            and with_prior.segment = with_prior.prior_segment
            and with_prior.report_date = with_prior.prior_report_date
            and with_prior.accident_date = with_prior.prior_accident_date
            -- Duplicates and gaps are kept for claim_faults.
            and date_diff('day', with_prior.prior_date, with_prior.valuation_date)
            between 1 and parameters.spacing * {{ longest_month_days }} + {{ slack_days }},
            false
        )
)

select
    claim_id,
    segment,
    is_closed,
    was_closed,
    valuation_date,
    {{ month_number('valuation_date') }} as valuation_month,
    {{ month_number('prior_date') }} as prior_month,
    {{ month_number('next_date') }} as next_month,
    {{ month_number('report_date') }} as report_month,
    {{ month_number('least(coalesce(accident_date, report_date), report_date)') }} as accident_month,
    {{ money('coalesce(paid, 0)') }} as paid,
    {{ money('coalesce(estimate, 0)') }} as estimate,
    {{ money('coalesce(prior_paid, 0)') }} as prior_paid,
    {{ money('coalesce(prior_estimate, 0)') }} as prior_estimate,
    case when paid is null then 1 else 0 end as paid_is_blank,
    case when estimate is null then 1 else 0 end as estimate_is_blank,
    case when valuation_date = prior_date then 1 else 0 end as is_duplicate,
    case
        when accident_date is null then {{ accident_fault_code('blank') }}
        when accident_date > report_date then {{ accident_fault_code('after_report') }}
        else {{ accident_fault_code('none') }}
    end as accident_fault,
    case
        when prior_date is null then {{ detail_code('none') }}
        when segment <> prior_segment then {{ detail_code('segment') }}
        when report_date = prior_report_date and accident_date = prior_accident_date then {{ detail_code('none') }}
        -- A date that moves within its month changes no triangle.
        when {{ month_number('report_date') }} <> {{ month_number('prior_report_date') }}
            then {{ detail_code('report_date') }}
        when
            {{ month_number('coalesce(accident_date, report_date)') }}
            <> {{ month_number('coalesce(prior_accident_date, prior_report_date)') }}
            then {{ detail_code('accident_date') }}
        else {{ detail_code('none') }}
    end as detail_changed
from changed_rows
