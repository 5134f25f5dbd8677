-- One row per report cohort and period end: state_cells in the money of the valuation date, with the flows that
-- arrived at each cell. With no index, real equals nominal.
{{ config(materialized='runoff_table') }}

{# For each output column: the amount that it sums, and over which flows. #}
{% set flow_columns = {
    'open_payments': ('payments', "flow = 'open'"),
    'settle_payments': ('payments', "flow = 'settle'"),
    'settle_estimate': ('estimate_after', "flow = 'settle'"),
    'closed_payments': ('payments', "flow = 'closed'"),
    'nil_payments': ('payments', "flow = 'closed_nil'"),
    'nil_estimate': ('estimate_after', "flow = 'closed_nil'"),
    'reopen_payments': ('payments', "flow = 'reopen'"),
    'reopen_estimate': ('estimate_after', "flow = 'reopen'"),
    'new_open_paid': ('paid_after', "flow = 'new' and is_open"),
    'new_open_estimate': ('estimate_after', "flow = 'new' and is_open"),
    'new_closed_paid': ('paid_after', "flow = 'new' and not is_open"),
    'new_closed_estimate': ('estimate_after', "flow = 'new' and not is_open"),
    'late_open_paid': ('paid_after', "flow = 'late' and is_open"),
    'late_open_estimate': ('estimate_after', "flow = 'late' and is_open"),
    'late_closed_paid': ('paid_after', "flow = 'late' and not is_open"),
    'late_closed_estimate': ('estimate_after', "flow = 'late' and not is_open"),
} %}

with states as (
    select * from {{ ref('runoff', 'state_cells') }}
),

-- These rows exist only when inflation_method is exact.
exactly_indexed as (
    select * from states
    where is_indexed
),

flows as (
    select
        segment,
        report_origin,
        period,
        {%- for name, (amount, condition) in flow_columns.items() %}
            sum(case when not is_indexed and {{ condition }} then {{ amount }} end)::double as {{ name }},
        {%- endfor %}
        sum(case when flow in ('new', 'late') then claims end)::double as entered_count,
        sum(case when flow = 'reopen' then estimate_before end)::double as reopen_released,
        sum(case when not is_indexed and flow = 'reopen' then paid_before end)::double as reopen_carried,
        sum(case when is_indexed and flow = 'reopen' then paid_before end)::double as exact_reopen_carried
    from {{ ref('runoff', 'claim_flows') }}
    group by all
),

-- Paid moves between states without being paid again, so only the total can be indexed as it was paid.
-- Only the uplift is summed in floating point, so no index means no rounding.
uplifts as (
    select
        segment,
        states.report_origin,
        period,
        factors.factor,
        lag(factors.factor) over cohort as prior_factor,
        sum((states.payments * (factors.factor - 1))::decimal(28, 8)) over cohort as uplift
    from states
    inner join {{ ref('runoff', 'price_factors') }} as factors using (segment, period)
    where not states.is_indexed
    window cohort as (partition by segment, states.report_origin order by period)
),

scaled as (
    select
        states.*,
        coalesce(uplifts.factor, 1) as factor,
        coalesce(uplifts.prior_factor, 1) as prior_factor,
        (states.count_1 + states.count_2 + states.count_3 + states.count_4)::double as claim_count,
        coalesce(1 + uplifts.uplift / nullif(states.total_paid, 0), 1) as paid_scale,
        -- Payments that net to nothing can still leave a real amount, which is shared by claim count.
        coalesce(if(states.total_paid = 0, uplifts.uplift, 0) / nullif(claim_count, 0), 0) as uplift_per_claim
    from states left join uplifts using (segment, report_origin, period)
    where not states.is_indexed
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
    (scaled.count_1 + scaled.count_2)::double as open_count,
    scaled.count_2::double as settling_count,
    coalesce(flows.entered_count, 0) as entered_count,
    {%- for state in (1, 2, 3, 4) %}
        scaled.count_{{ state }},
        coalesce(
            exactly_indexed.paid_{{ state }},
            scaled.paid_{{ state }} * scaled.paid_scale + scaled.count_{{ state }} * scaled.uplift_per_claim
        ) as paid_{{ state }},
        scaled.estimate_{{ state }} * scaled.factor as estimate_{{ state }},
    {%- endfor %}
    {%- for name in flow_columns %}
        coalesce(flows.{{ name }}, 0) * scaled.factor as {{ name }},
    {%- endfor %}
    coalesce(flows.exact_reopen_carried, flows.reopen_carried * scaled.paid_scale, 0) as reopen_carried,
    coalesce(flows.reopen_released, 0) * scaled.prior_factor as reopen_released,
    coalesce(passing.paid, 0) * scaled.paid_scale as passing_paid,
    coalesce(passing.estimate, 0) * scaled.factor as passing_estimate
from scaled
left join flows using (segment, report_origin, period)
left join {{ ref('runoff', 'passing_claims') }} as passing using (segment, report_origin, period)
left join exactly_indexed using (segment, report_origin, period)
