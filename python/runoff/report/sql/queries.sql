-- What the report shows, from the marts alone. A segment's own queries give the segment first.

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
with totals as (
    select segment, basis, origin_kind, sum(columns(['paid', 'case_reserve', 'ibnr', 'reserve', 'present_value', 'method_reserve', 'unearned']))
    from reserve_summary
    group by all
),

opening as (
    select segment, basis, sum(opening_reserve) as opening_reserve
    from roll_forward
    group by all
)

select segment, totals.* exclude (segment), p05, p95, opening_reserve
from (select distinct segment from triangles)
left join totals using (segment)
left join (from reserve_ranges where model = 'calibrated') using (segment, basis)
left join opening using (segment, basis);

-- name: summary.movement
select
    max(opening_date) as opening_date,
    max(source) as source,
    sum(columns('_reserve$|^payments|actual_less_expected|new_claims|change_of_estimate|change_from|exchange_effect')),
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
    first(columns(['segment', 'basis', 'message', 'affected_amount', 'rank', 'doubts_reserve']) order by rank)
from findings
where severity = 'warning'
group by code;

-- name: summary.total
select * from total_ranges;

-- name: summary.booked
select * from booked_reserves;

-- name: summary.booked_movement
select sum(columns(* exclude (segment, origin, opening_date, valuation_date))) from booked_roll_forward having count(*) > 0;

-- name: summary.judgement
select assumption, number, segment, status, entry::json as entry, earlier_entry::json as earlier_entry, reason
from judgement_changes
where status in ('new', 'changed', 'ended') or assumption not in ({{ series_tables }}, 'settings');

-- name: summary.review
select * from segment_review;

-- name: summary.findings
select severity, code, message, examples, affected_amount, rank, doubts_reserve from findings where segment is null;

-- name: summary.assumptions
select assumption, place, entry::json as entry, reason from assumptions where segment is null and is_in_force;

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
    round(columns(['reserve', 'reserve_with', 'reserve_without']), 2)
from events;

-- name: segment.large
select
    segment, claim_id, origin, status, is_excluded, threshold, peak, paid, case_reserve, round(reserve, 2) as reserve,
    event, yearly_payment, count(*) over (partition by segment) as claims
from large_claims
qualify row_number() over (
    partition by segment order by is_excluded desc, case_reserve desc, peak desc, claim_id
) <= 20;

-- name: segment.expected
select
    segment, basis, measure, origin, opening_date, is_unusual, source,
    round(columns(['actual', 'expected', 'difference', 'usual_miss', 'score']), 2)
from actual_vs_expected;

-- name: segment.movers
select segment, claim_id, origin, report_origin, movement, paid_change, incurred_change, paid, case_reserve
from claim_movements;

-- name: segment.roll
select segment, basis, opening_date, source, sum(columns(['opening_reserve', 'change_from_data', 'change_from_judgement', 'exchange_effect']))
from roll_forward
group by all;

-- name: segment.ultimates
select
    segment, basis, origin, opening_date, premium, loss_ratio, expected_loss_ratio, exposure, frequency,
    round(columns(['paid', 'incurred', 'ultimate', 'method_ultimate', 'opening_ultimate', 'change', 'claim_count', 'severity']), 2)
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
select segment, basis, origin, delay, date_diff('month', origin, valuation_date) + 1 as age, round(columns(['paid', 'incurred']), 2)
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
select segment, ratio, analysis, period_start, age_months, round(columns(['value', 'denominator']), 5)
from estimate_adequacy
where (ratio = 'settle_ratio') != (analysis = 'calendar_period');

-- name: segment.index
select segment, basis, method, date, round(index, 3) as index
from calendar_index
where method != 'separation_beard_log';

-- name: segment.cash
select segment, basis, payment_date, round(sum(columns(['amount', 'present_value'])), 2)
from cash_flows
where method = 'selected'
group by all;

-- name: segment.backtest
select
    segment,
    basis,
    method,
    cut_date,
    round(columns(['tested_reserve', 'hindsight_reserve', 'forecast_paid', 'actual_paid']), 2)
from backtest
where method = 'selected' or method in (select method from selection_weights);

-- name: segment.findings
select segment, severity, code, basis, message, examples, affected_amount, rank, doubts_reserve
from findings
where segment is not null;

-- name: segment.assumptions
select segment, assumption, place, entry::json as entry, reason from assumptions
where segment is not null and is_in_force;
