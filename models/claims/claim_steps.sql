-- One row per input row that says something new, beside the same claim's previous row.
-- This holds the only sort of the whole input; later models read the rows that it keeps.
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

compared as (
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

news as (
    select compared.*
    from compared cross join parameters
    where
        compared.next_date is null
        or not coalesce(
            compared.paid = compared.prior_paid
            and compared.estimate = compared.prior_estimate
            and compared.is_closed = compared.was_closed
            and compared.segment = compared.prior_segment
            and compared.report_date = compared.prior_report_date
            and compared.accident_date = compared.prior_accident_date
            -- Duplicates and gaps are kept for claim_faults.
            and date_diff('day', compared.prior_date, compared.valuation_date)
            between 1 and parameters.spacing * 31 + 15,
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
    case when accident_date is null then 2 when accident_date > report_date then 1 else 0 end
        as accident_fault,
    case
        when prior_date is null then 0
        when segment <> prior_segment then 1
        when report_date = prior_report_date and accident_date = prior_accident_date then 0
        -- A date that moves within its month changes no triangle.
        when {{ month_number('report_date') }} <> {{ month_number('prior_report_date') }} then 2
        when
            {{ month_number('coalesce(accident_date, report_date)') }}
            <> {{ month_number('coalesce(prior_accident_date, prior_report_date)') }} then 3
        else 0
    end as detail_changed
from news
