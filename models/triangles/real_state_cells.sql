-- As state_cells, in the money of the valuation date. With no index, real equals nominal.
{{ config(materialized='runoff_table') }}

with nominal as (
    select * from {{ ref('runoff', 'state_cells') }}
    where not is_indexed
),

exact as (
    select * from {{ ref('runoff', 'state_cells') }}
    where is_indexed
),

factors as (
    select * from {{ ref('runoff', 'price_factors') }}
),

-- Paid moves between states without being paid again, so only the total can be decumulated.
decumulated as (
    select
        nominal.*,
        coalesce(factors.factor, 1) as factor,
        (nominal.open_paid + nominal.closed_paid)::double as total_paid,
        (nominal.open_paid_change + nominal.closed_paid_change)::double as payments,
        (nominal.open_count + nominal.closed_count)::double as claim_count
    from nominal
    left join factors using (segment, period)
),

-- Only the uplift is summed in floating point, so no index means no rounding.
recumulated as (
    select
        *,
        sum((payments * (factor - 1))::decimal(28, 8)) over cohort as uplift,
        lag(factor, 1, 1) over cohort as prior_factor
    from decumulated
    window cohort as (partition by segment, report_origin order by period)
),

scaled as (
    select
        *,
        coalesce(1 + uplift / nullif(total_paid, 0), 1) as scale,
        -- Payments that net to nothing can still leave a real amount: it goes by claim count.
        coalesce((total_paid = 0)::integer * uplift / nullif(claim_count, 0), 0) as per_claim
    from recumulated
)

select
    segment,
    report_origin,
    period,
    scaled.delay,
    scaled.is_latest,
    scaled.factor,
    scaled.total_paid as nominal_paid,
    scaled.claim_count,
    scaled.open_count::double as open_count,
    scaled.count_2::double as settling_count,
    scaled.entered_count::double as entered_count,
    {%- for state in (1, 2, 3, 4) %}
        scaled.count_{{ state }},
        coalesce(
            exact.paid_{{ state }}::double,
            scaled.paid_{{ state }} * scaled.scale + scaled.count_{{ state }} * scaled.per_claim
        ) as paid_{{ state }},
        scaled.estimate_{{ state }} * scaled.factor as estimate_{{ state }},
    {%- endfor %}
    {%- for flow in (
        'open_payments', 'settle_payments', 'settle_estimate', 'closed_payments', 'nil_payments',
        'nil_estimate', 'reopen_payments', 'reopen_estimate', 'new_open_paid', 'new_open_estimate',
        'new_closed_paid', 'new_closed_estimate', 'late_open_paid', 'late_open_estimate',
        'late_closed_paid', 'late_closed_estimate', 'passing_estimate'
    ) %}
        scaled.{{ flow }} * scaled.factor as {{ flow }},
    {%- endfor %}
    scaled.passing_paid * scaled.scale as passing_paid,
    coalesce(exact.reopen_carried::double, scaled.reopen_carried * scaled.scale) as reopen_carried,
    scaled.reopen_released * scaled.prior_factor as reopen_released
from scaled
left join exact using (segment, report_origin, period)
