-- What the report shows, from the marts alone. page.py finds each query by its `name` line, and the page's scripts
-- use the same names. A `summary` query is about the whole book. A `segment` query has the segment as its first
-- column, and the page sorts its rows by the other columns in order.

-- name: summary.run
select
    run_id,
    strftime(run_at, '%Y-%m-%d %H:%M') as run_at,
    valuation_date,
    parse_filename(input) as input,
    version,
    final_note,
    signed_by,
    git_commit,
    triangle_grain,
    fiscal_offset,
    settings::json as settings
from runs
order by run_number desc
limit 1;

-- name: summary.reading
select line, text from input_reading;

-- name: summary.segments
with segments as (
    select distinct segment from triangles
),

totals as (
    select
        segment,
        basis,
        origin_kind,
        sum(paid) as paid,
        sum(case_reserve) as case_reserve,
        sum(reserve) as reserve,
        sum(ibnr) as ibnr,
        sum(present_value) as present_value,
        sum(method_reserve) as method_reserve,
        sum(unearned) as unearned
    from reserve_summary
    group by all
),

calibrated_ranges as (
    select * from reserve_ranges
    where model = 'calibrated'
),

opening as (
    select segment, basis, sum(opening_reserve) as opening_reserve
    from roll_forward
    group by all
)

select
    segments.segment,
    totals.* exclude (segment),
    calibrated_ranges.p05,
    calibrated_ranges.p95,
    opening.opening_reserve
from segments
left join totals using (segment)
left join calibrated_ranges using (segment, basis)
left join opening using (segment, basis);

-- name: summary.movement
select
    max(opening_date) as opening_date,
    max(source) as source,
    sum(opening_reserve) as opening_reserve,
    sum(payments) as payments,
    sum(actual_less_expected) as actual_less_expected,
    sum(new_claims) as new_claims,
    sum(change_of_estimate) as change_of_estimate,
    sum(closing_reserve) as closing_reserve,
    sum(change_from_data) as change_from_data,
    sum(change_from_judgement) as change_from_judgement,
    sum(exchange_effect) as exchange_effect,
    sum(miss_on_new_claims) as miss_on_new_claims,
    count(change_from_data) = count(*) as is_split
from roll_forward
where is_booked;

-- name: summary.build_up
select component, min(step) as step, sum(amount) as amount
from reserve_build_up
semi join reserve_summary using (segment, basis)
group by component;

-- name: summary.warnings
select
    code,
    count(*) as findings,
    count(distinct segment) as segments,
    first(message order by rank) as message,
    first(segment order by rank) as segment,
    first(basis order by rank) as basis,
    first(affected_amount order by rank) as affected_amount,
    first(rank order by rank) as rank,
    first(doubts_reserve order by rank) as doubts_reserve
from findings
where severity = 'warning'
group by code;

-- name: summary.total
select * from total_ranges;

-- name: summary.booked
select * from booked_reserves;

-- name: summary.booked_movement
select
    sum(opening_booked) as opening_booked,
    sum(net_exchange_effect) as net_exchange_effect,
    sum(net_payments) as net_payments,
    sum(net_new_claims) as net_new_claims,
    sum(net_revision) as net_revision,
    sum(change_of_handling_expense) as change_of_handling_expense,
    sum(unwinding) as unwinding,
    sum(change_of_rate) as change_of_rate,
    sum(discount_on_changes) as discount_on_changes,
    sum(change_of_risk_margin) as change_of_risk_margin,
    sum(change_of_margin) as change_of_margin,
    sum(change_of_above_cap) as change_of_above_cap,
    sum(closing_booked) as closing_booked
from booked_roll_forward
having count(*) > 0;

-- name: summary.judgement
select assumption, number, segment, status, entry::json as entry, earlier_entry::json as earlier_entry, reason
from judgement_changes
where status in ('new', 'changed', 'ended') or assumption not in ({{ series_tables }}, 'settings');

-- name: summary.review
select * from segment_review;

-- name: summary.findings
select severity, code, message, examples, affected_amount, rank, doubts_reserve
from findings
where segment is null;

-- name: summary.assumptions
select assumption, place, entry::json as entry, reason
from assumptions
where segment is null and is_in_force;

-- name: segment.reserves
select segment, basis, method, origin, paid, case_reserve, coalesce(reserve, ibnr) as reserve
from reserves;

-- name: segment.build_up
select segment, basis, origin, step, component, round(amount, 2) as amount from reserve_build_up;

-- name: segment.choices
select segment, basis, step, origin, kind, name, round(amount, 2) as amount, source, reason from choices;

-- name: segment.events
select
    segment, from_date, to_date, kind, name, status, is_allowed_for, term, escalation, description, source, reason,
    round(reserve, 2) as reserve,
    round(reserve_with, 2) as reserve_with,
    round(reserve_without, 2) as reserve_without
from events;

-- name: segment.large
select
    segment, claim_id, origin, status, is_excluded, threshold, peak, paid, case_reserve, round(reserve, 2) as reserve,
    event, yearly_payment, count(*) over (partition by segment) as claims
from large_claims
qualify row_number() over (
    partition by segment order by is_excluded desc, case_reserve desc, peak desc, claim_id asc
) <= 20;

-- name: segment.expected
select
    segment, basis, measure, origin, opening_date, is_unusual, source,
    round(actual, 2) as actual,
    round(expected, 2) as expected,
    round(difference, 2) as difference,
    round(usual_miss, 2) as usual_miss,
    round(score, 2) as score
from actual_vs_expected;

-- name: segment.movers
select segment, claim_id, origin, report_origin, movement, paid_change, incurred_change, paid, case_reserve
from claim_movements;

-- name: segment.roll
select
    segment, basis, opening_date, source,
    sum(opening_reserve) as opening_reserve,
    sum(change_from_data) as change_from_data,
    sum(change_from_judgement) as change_from_judgement,
    sum(exchange_effect) as exchange_effect
from roll_forward
group by all;

-- name: segment.ultimates
select
    segment, basis, origin, opening_date, premium, loss_ratio, expected_loss_ratio, exposure, frequency,
    round(paid, 2) as paid,
    round(incurred, 2) as incurred,
    round(ultimate, 2) as ultimate,
    round(opening_ultimate, 2) as opening_ultimate,
    round(change, 2) as change,
    round(claim_count, 2) as claim_count,
    round(severity, 2) as severity,
    round(method_ultimate, 2) as method_ultimate
from ultimates;

-- name: segment.history
select segment, basis, origin, valuation_date, round(ultimate, 2) as ultimate
from ultimate_history
qualify dense_rank() over (partition by segment order by valuation_date desc) <= 8;

-- name: segment.diagnostics
select
    segment, basis, origin, delay, max(valuation_date) as valuation_date,
    round(max(value) filter (diagnostic = 'paid_to_incurred'), 3) as paid_to_incurred,
    round(max(value) filter (diagnostic = 'average_case_reserve'), 3) as average_case_reserve,
    round(max(value) filter (diagnostic = 'average_settlement'), 3) as average_settlement,
    round(max(value) filter (diagnostic = 'closure_rate'), 3) as closure_rate,
    round(max(value) filter (diagnostic = 'nil_rate'), 3) as nil_rate,
    round(max(value) filter (diagnostic = 'paid_residual'), 3) as paid_residual,
    round(max(value) filter (diagnostic = 'incurred_residual'), 3) as incurred_residual
from diagnostics
group by all;

-- name: segment.sensitivities
select segment, basis, rank, assumption, shift, round(change, 2) as change from sensitivities;

-- name: segment.net
select * from net_reserves;

-- name: segment.components
select * from component_reserves;

-- name: segment.weights
select segment, basis, origin, method, round(weight, 4) as weight, reason from selection_weights;

-- name: segment.ranges
select segment, basis, method, model, mean, standard_error, p05, p95, p995, risk_margin
from reserve_ranges;

-- name: segment.triangles
select
    segment, basis, origin, delay,
    date_diff('month', origin, valuation_date) + 1 as age,
    round(paid, 2) as paid,
    round(incurred, 2) as incurred
from triangles;

-- name: segment.links
select segment, basis, measure, origin, delay, from_age, to_age, round(value, 6) as value, status, reason
from link_ratios;

-- name: segment.factors
select segment, basis, method, delay, from_age, to_age, is_tail, factor, source, reason
from development_factors
where method in ('paid_chain_ladder', 'incurred_chain_ladder');

-- name: segment.states
select segment, state, valuation_date, sum(claim_count) as claims, round(sum(paid + estimate), 2) as incurred
from state_triangles
group by all;

-- name: segment.adequacy
select
    segment, ratio, analysis, period_start, age_months,
    round(denominator, 5) as denominator,
    round(value, 5) as value
from estimate_adequacy
where (ratio = 'settle_ratio') != (analysis = 'calendar_period');

-- name: segment.index
select segment, basis, method, date, round(index, 3) as index
from calendar_index
where method != 'separation_beard_log';

-- name: segment.cash
select
    segment, basis, payment_date,
    round(sum(amount), 2) as amount,
    round(sum(present_value), 2) as present_value
from cash_flows
where method = 'selected'
group by all;

-- name: segment.backtest
select
    segment,
    basis,
    method,
    cut_date,
    round(tested_reserve, 2) as tested_reserve,
    round(forecast_paid, 2) as forecast_paid,
    round(actual_paid, 2) as actual_paid,
    round(hindsight_reserve, 2) as hindsight_reserve
from backtest
where method = 'selected' or method in (select selection_weights.method from selection_weights);

-- name: segment.findings
select segment, severity, code, basis, message, examples, affected_amount, rank, doubts_reserve
from findings
where segment is not null;

-- name: segment.assumptions
select segment, assumption, place, entry::json as entry, reason
from assumptions
where segment is not null and is_in_force;
