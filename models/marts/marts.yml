# The contract and documentation of every mart. The class Mart in python/runoff/project/catalog.py explains `meta`.
anchors:
  - &segment {name: segment, data_type: varchar, description: "The part of the book, such as a line of business."}
  - &basis {name: basis, data_type: varchar, description: "What origins count from: accident or report. Never add the two."}
  - &method {name: method, data_type: varchar, description: The reserving method. Never add methods.}
  - &origin {name: origin, data_type: date, description: First day of the accident or report period.}
  - &cohort {name: origin, data_type: date, description: "First day of the report period, at the grain of the states."}
  - &delay {name: delay, data_type: integer, description: "Periods since the origin, from 0."}
  - &from_age {name: from_age, data_type: integer, description: "Months since the origin began, at the start of the step."}
  - &state {name: state, data_type: integer, description: "1 stays open, 2 closes next period, 3 has just closed, 4 closed earlier."}
  - &ratio {name: ratio, data_type: varchar, description: The name of the transitional ratio.}
  - &cell_date {name: valuation_date, data_type: date, description: Last day of the period that the cell is valued at.}
  - &step_date {name: valuation_date, data_type: date, description: Last day of the period in which the step ends.}
  - &valuation_date {name: valuation_date, data_type: date, description: The date that the reserve is as at.}
  - &opening_date {name: opening_date, data_type: date, description: The earlier valuation.}
  - &paid {name: paid, data_type: double, description: Paid to date.}
  - &estimate {name: estimate, data_type: double, description: Case estimates outstanding.}
  - &case_reserve {name: case_reserve, data_type: double, description: Case estimates outstanding. Null if the input has none.}
  - &claim_count {name: claim_count, data_type: bigint, description: Claims in the state.}
  - &numerator {name: numerator, data_type: double, description: "Top of the ratio. To pool ratios, sum tops and bottoms."}
  - &denominator {name: denominator, data_type: double, description: Bottom of the ratio.}
  - &value {name: value, data_type: double, description: Numerator over denominator. Null if that is zero.}
  - &reason {name: reason, data_type: varchar, description: "The reason given for the judgement, if there is one."}
  - &ultimate {name: ultimate, data_type: double, description: "Expected final cost, in the money of the day paid."}
  - &reserve {name: reserve, data_type: double, description: "Ultimate less paid, undiscounted. Null if paid is unknown."}
  - &ibnr {name: ibnr, data_type: double, description: Reserve less case_reserve. Null without case estimates.}
  - &present_value {name: present_value, data_type: double, description: Discounted to the valuation date.}
  - &payment_date {name: payment_date, data_type: date, description: Last day of the period in which the amount is paid.}
  - &period_start {name: period_start, data_type: date, description: First day of that period.}
  - &amount {name: amount, data_type: double, description: "Expected payments, in the money of the day. They sum to the reserve."}
  - &model {name: model, data_type: varchar, description: "mack, one_year, bootstrap, claims or calibrated."}
  - &mean {name: mean, data_type: double, description: Mean reserve.}
  - &standard_error {name: standard_error, data_type: double, description: Standard error of prediction.}
  - &p05 {name: p05, data_type: double, description: 5th percentile.}
  - &p50 {name: p50, data_type: double, description: Median.}
  - &p75 {name: p75, data_type: double, description: 75th percentile.}
  - &p95 {name: p95, data_type: double, description: 95th percentile.}
  - &p995 {name: p995, data_type: double, description: 99.5th percentile.}
  - &risk_percentile {name: risk_percentile, data_type: double, description: The setting of that name.}
  - &risk_margin {name: risk_margin, data_type: double, description: "The reserve at risk_percentile, less the mean."}
  - &stress {name: stress, data_type: varchar, description: What is changed.}
  - &run_id {name: run_id, data_type: varchar, description: Identifies the run.}
  - &is_current {name: is_current, data_type: boolean, description: False once a later run has valued the same date.}

models:
  - name: reserve_summary
    description: "The selected reserve only, on one basis for each segment, so any sum of it is right."
    config: {meta: {keys: [segment, origin], is_live: true}}
    columns:
      - *segment
      - *origin
      - {name: basis, data_type: varchar, description: "accident where there is one, which includes unreported claims; otherwise report."}
      - *valuation_date
      - *paid
      - *case_reserve
      - *ultimate
      - *reserve
      - *ibnr
      - *present_value
      - {name: method_reserve, data_type: double, description: "The methods' own figure, before the choices that reserve includes."}
      - {name: origin_kind, data_type: varchar, description: "What an origin is the period of: accident, report or underwriting. Underwriting years have the basis accident."}
      - {name: unearned, data_type: double, description: "The part of reserve, and of ibnr, that is for accidents yet to happen. Nil but for underwriting years."}

  - name: reserve_build_up
    description: "How the selected reserve builds up from case reserves. An origin's components sum to it."
    config: {meta: {keys: [segment, basis, origin, step], is_live: true}}
    columns:
      - *segment
      - *basis
      - *origin
      - {name: step, data_type: integer, description: The order to show the components in.}
      - {name: component, data_type: varchar, description: "case_reserves, then expected_revision, large_claims, nominal_claims, reopenings, unreported_claims and other_methods. Without the transitional method, all of those are one: development. Then selected_tail, chosen_ultimates, adjustments, catastrophes and lifetime_claims, where there are any."}
      - {name: amount, data_type: double, description: "What it adds, undiscounted."}

  - name: choices
    description: "What each of the actuary's choices adds to the methods' figure. All but margins are in the selected reserve."
    config: {meta: {keys: [segment, basis, origin, step, source], is_live: true}}
    columns:
      - *segment
      - *basis
      - *origin
      - {name: step, data_type: integer, description: "The order to show them in: a tail, a chosen figure, adjustments, margins."}
      - {name: kind, data_type: varchar, description: "tail, ultimate, ibnr, loss_ratio, hold, best_estimate or margin."}
      - {name: name, data_type: varchar, description: "An adjustment's or a margin's name, if it has one."}
      - {name: amount, data_type: double, description: "What it adds, undiscounted."}
      - {name: source, data_type: varchar, description: The file and line.}
      - *reason

  - name: reserves
    description: Every method's reserve by origin.
    config: {meta: {keys: [segment, basis, method, origin], is_live: true}}
    columns:
      - *segment
      - *basis
      - *method
      - *origin
      - *valuation_date
      - *paid
      - *case_reserve
      - *ultimate
      - *reserve
      - *ibnr

  - name: cash_flows
    description: Every method's future payments by origin and period.
    config: {meta: {keys: [segment, basis, method, origin, payment_date], is_live: true}}
    columns:
      - *segment
      - *basis
      - *method
      - *origin
      - *payment_date
      - *period_start
      - {name: years, data_type: double, description: "Years from the valuation to the period's payments: as the claims' own months show, or else to its middle."}
      - *amount
      - *present_value

  - name: durations
    description: Every method's discounted reserve and duration.
    config: {meta: {keys: [segment, basis, method]}}
    columns:
      - *segment
      - *basis
      - *method
      - *reserve
      - *present_value
      - {name: mean_term, data_type: double, description: "Years to payment, weighted by amount."}
      - {name: duration, data_type: double, description: "Macaulay duration: years to payment, weighted by present value."}

  - name: reserve_ranges
    description: Ranges for each segment's total reserve. Percentiles do not add.
    config: {meta: {keys: [segment, basis, method, model]}}
    columns:
      - *segment
      - *basis
      - *method
      - *model
      - *mean
      - *standard_error
      - *p05
      - *p50
      - *p75
      - *p95
      - *p995
      - *risk_percentile
      - *risk_margin

  - name: reserve_ranges_by_origin
    description: The same ranges for each origin.
    config: {meta: {keys: [segment, basis, method, model, origin]}}
    columns:
      - *segment
      - *basis
      - *method
      - *model
      - *origin
      - *mean
      - *standard_error
      - *p05
      - *p50
      - *p75
      - *p95
      - *p995
      - *risk_percentile
      - *risk_margin

  - name: origin_factors
    description: "Each origin's chain ladder, on the basis that is booked. Its ultimate is to_date times to_ultimate, plus left_out."
    config: {meta: {keys: [segment, measure, origin]}}
    columns:
      - *segment
      - *basis
      - {name: measure, data_type: varchar, description: paid or incurred.}
      - *origin
      - *delay
      - {name: to_date, data_type: double, description: "The latest cell that the method used."}
      - {name: to_ultimate, data_type: double, description: "It differs from development_factors' for an unfinished origin, or one with picks of its own."}
      - {name: left_out, data_type: double, description: "Paid and case reserves of excluded claims."}
      - {name: claim_count, data_type: double, description: "The ultimate count that Cape Cod on counts uses."}

  - name: selection_weights
    description: The weights that make the selected reserve.
    config: {meta: {keys: [segment, basis, origin, method], is_live: true}}
    columns:
      - *segment
      - *basis
      - *origin
      - *method
      - {name: weight, data_type: double, description: The method's share. An origin's weights sum to 1.}
      - {name: source, data_type: varchar, description: "default, or the file and line of the override."}
      - *reason

  - name: roll_forward
    description: "The selected reserve from one valuation to the next: opening_reserve + exchange_effect - payments + actual_less_expected + new_claims + change_of_estimate = closing_reserve."
    config: {meta: {keys: [segment, basis, origin]}}
    columns:
      - *segment
      - *basis
      - *origin
      - *opening_date
      - *valuation_date
      - {name: source, data_type: varchar, description: "The stored run that it opens with, or recomputed from this input."}
      - {name: opening_reserve, data_type: double, description: Selected reserve at opening_date.}
      - {name: payments, data_type: double, description: Paid between the two dates.}
      - {name: expected_payments, data_type: double, description: What the opening reserve expected to be paid by now.}
      - {name: actual_less_expected, data_type: double, description: "Payments on the claims of the opening reserve, less expected_payments."}
      - {name: new_claims, data_type: double, description: Ultimate cost of claims since opening_date.}
      - {name: change_of_estimate, data_type: double, description: "What those older claims still need, less what was expected to be left."}
      - {name: closing_reserve, data_type: double, description: Selected reserve now.}
      - {name: change_from_data, data_type: double, description: "Today's reserve under the opening run's judgement, less opening_reserve and exchange_effect."}
      - {name: change_from_judgement, data_type: double, description: "The rest of the change: closing_reserve less that reserve."}
      - {name: exchange_effect, data_type: double, description: "What today's exchange rates add to opening_reserve. The other movements are at today's rates."}
      - {name: miss_on_new_claims, data_type: double, description: "With actual_less_expected, it makes the paid difference in actual_vs_expected."}
      - {name: is_booked, data_type: boolean, description: "This is the basis that is booked. Filter on it before adding."}

  - name: booked_reserves
    description: "From the gross selected reserve to the booked one. It follows no accounting standard."
    config: {meta: {keys: [segment]}}
    columns:
      - *segment
      - {name: gross_reserve, data_type: double, description: "As in reserve_summary."}
      - {name: ceded_reserve, data_type: double, description: "Nil without treaties."}
      - {name: net_reserve, data_type: double, description: "Gross less ceded."}
      - {name: handling_expense, data_type: double, description: "handling_expense_rate, on gross IBNR and half of gross case reserves."}
      - {name: discount, data_type: double, description: "Present value less amount, of the net reserve and handling expense."}
      - {name: risk_margin, data_type: double, description: "The segment's share of the whole book's, times net over gross."}
      - {name: booked_reserve, data_type: double, description: "Net, plus handling expense, discount, risk margin, margin and above_cap."}
      - {name: margin, data_type: double, description: "The management margin, from adjustments. It is not ceded or discounted."}
      - {name: above_cap, data_type: double, description: "Case reserves above claim_cap, less what treaties take. They are not projected or discounted."}

  - name: booked_history
    description: "What each run booked, by origin. Filter on is_current and valuation_date before adding."
    config: {meta: {keys: [run_id, segment, origin], is_history: true}}
    columns:
      - *run_id
      - *is_current
      - *segment
      - *origin
      - *valuation_date
      - {name: gross_paid, data_type: double, description: "Paid, before reinsurance."}
      - {name: gross_case_reserve, data_type: double, description: "Case reserves, before reinsurance."}
      - {name: gross_reserve, data_type: double, description: "As in booked_reserves."}
      - {name: ceded_reserve, data_type: double, description: "As in booked_reserves."}
      - {name: net_paid, data_type: double, description: "Paid, after reinsurance."}
      - {name: net_case_reserve, data_type: double, description: "Case reserves, after reinsurance."}
      - {name: net_reserve, data_type: double, description: "As in booked_reserves."}
      - {name: handling_expense, data_type: double, description: "As in booked_reserves."}
      - {name: discount, data_type: double, description: "As in booked_reserves."}
      - {name: risk_margin, data_type: double, description: "The segment's, shared by net reserve."}
      - {name: margin, data_type: double, description: "As in booked_reserves."}
      - {name: above_cap, data_type: double, description: "As in booked_reserves."}
      - {name: booked_reserve, data_type: double, description: "As in booked_reserves."}
      - {name: format_version, data_type: integer, description: "Version of this table."}

  - name: booked_roll_forward
    description: "The booked reserve from the last published valuation to this one. opening_booked, less net_payments, plus the rest, is closing_booked."
    config: {meta: {keys: [segment, origin]}}
    columns:
      - *segment
      - *origin
      - *opening_date
      - *valuation_date
      - {name: opening_booked, data_type: double, description: "As it was published."}
      - {name: net_exchange_effect, data_type: double, description: "The net share of roll_forward's."}
      - {name: net_payments, data_type: double, description: "Paid between the two dates, less what is ceded of that."}
      - {name: net_new_claims, data_type: double, description: "Net ultimate cost of claims since opening_date."}
      - {name: net_revision, data_type: double, description: "Change in the net cost of earlier claims."}
      - {name: change_of_handling_expense, data_type: double, description: "Closing less opening."}
      - {name: unwinding, data_type: double, description: "The part of the opening discount that time has used up."}
      - {name: change_of_rate, data_type: double, description: "Today's payments at today's rates, less the same at the opening's."}
      - {name: discount_on_changes, data_type: double, description: "The rest of the change in discount: on new claims, revisions and timing."}
      - {name: change_of_risk_margin, data_type: double, description: "Closing less opening."}
      - {name: change_of_margin, data_type: double, description: "Likewise, for the management margin."}
      - {name: change_of_above_cap, data_type: double, description: "Likewise, for case reserves above claim_cap."}
      - {name: closing_booked, data_type: double, description: "The booked reserve now."}

  - name: claims_development
    description: "What was booked at each financial year end, from the history or from past_valuations. A year that neither has is missing."
    config: {meta: {keys: [segment, origin, valuation_date]}}
    columns:
      - *segment
      - *origin
      - *valuation_date
      - *paid
      - *case_reserve
      - {name: ultimate, data_type: double, description: "The selected ultimate at that date, undiscounted and without margins."}
      - {name: net_paid, data_type: double, description: "Paid, after reinsurance. Null if unknown."}
      - {name: net_case_reserve, data_type: double, description: "Likewise, case reserves."}
      - {name: net_ultimate, data_type: double, description: "Likewise, the ultimate."}
      - {name: source, data_type: varchar, description: "The run, or the file and line."}

  - name: allocated_reserves
    description: "The selected reserve by the columns of report_by, and by each column that makes the segment. Those come after origin, under their own names."
    config: {contract: {enforced: false}, meta: {keys: [segment, origin], has_input_columns: true}}
    columns:
      - *segment
      - *origin
      - *paid
      - *case_reserve
      - {name: ibnr, data_type: double, description: "The origin's, shared by allocated_by. Null without case estimates."}
      - {name: reserve, data_type: double, description: "Case reserves plus IBNR."}
      - {name: allocated_by, data_type: varchar, description: "What the shares were taken from. Null if nothing is shared."}

  - name: net_reserves
    description: "The selected reserve before and after reinsurance, on the accident basis. Empty without treaties."
    config: {meta: {keys: [segment, origin]}}
    columns:
      - *segment
      - *origin
      - {name: gross_paid, data_type: double, description: "Paid, before reinsurance."}
      - {name: gross_case_reserve, data_type: double, description: "Case reserves, before reinsurance."}
      - {name: gross_reserve, data_type: double, description: "The reserve, before reinsurance."}
      - {name: ceded_paid, data_type: double, description: "Paid, the reinsurers' part."}
      - {name: ceded_case_reserve, data_type: double, description: "Case reserves, the reinsurers' part."}
      - {name: ceded_reserve, data_type: double, description: "The reserve, the reinsurers' part."}
      - {name: net_paid, data_type: double, description: "Paid, after reinsurance."}
      - {name: net_case_reserve, data_type: double, description: "Case reserves, after reinsurance."}
      - {name: net_reserve, data_type: double, description: "The reserve, after reinsurance."}

  - name: ceded_claims
    description: "Each claim that has reached an excess of loss layer, with all that its treaties take."
    config: {meta: {keys: [segment, claim_id]}}
    columns:
      - *segment
      - {name: claim_id, data_type: varchar, description: "The claim."}
      - {name: gross_paid, data_type: double, description: "Paid to date."}
      - {name: gross_case_reserve, data_type: double, description: "Its case reserve."}
      - {name: ceded_paid, data_type: double, description: "What the treaties take of paid."}
      - {name: ceded_case_reserve, data_type: double, description: "What they take of incurred, less that."}
      - *origin

  - name: net_cash_flows
    description: "The selected reserve's payments before and after reinsurance. Empty without treaties."
    config: {meta: {keys: [segment, origin, payment_date]}}
    columns:
      - *segment
      - *origin
      - *payment_date
      - {name: gross_amount, data_type: double, description: "As in cash_flows."}
      - {name: ceded_amount, data_type: double, description: "Recovered at once, in the share that the origin's reserve is ceded."}
      - {name: net_amount, data_type: double, description: "The rest."}
      - {name: net_present_value, data_type: double, description: "That, discounted to the valuation date."}

  - name: component_reserves
    description: "Indemnity, expense and recoveries, which sum to the selected reserve. Empty unless the setting components is on."
    config: {meta: {keys: [segment, basis, origin, component]}}
    columns:
      - *segment
      - *basis
      - *origin
      - {name: component, data_type: varchar, description: "indemnity, expense or recovery. Recoveries are negative."}
      - *paid
      - {name: case_reserve, data_type: double, description: "Null if the input does not split it."}
      - {name: own_reserve, data_type: double, description: "Its own projection. These sum to the method by_component."}
      - {name: adjustment, data_type: double, description: "Its share of the selected reserve less that sum."}
      - {name: reserve, data_type: double, description: "The two together."}

  - name: total_ranges
    description: "The range of the whole book's selected reserve, before reinsurance, in one row."
    config: {meta: {keys: []}}
    columns:
      - {name: segments, data_type: integer, description: "How many have a selected reserve, and so are in it."}
      - *mean
      - *standard_error
      - *p05
      - *p50
      - *p75
      - *p95
      - *p995
      - *risk_percentile
      - *risk_margin
      - {name: undiversified_error, data_type: double, description: "The segments' standard errors, added up."}
      - {name: diversification, data_type: double, description: "That less standard_error."}
      - {name: undiversified_risk_margin, data_type: double, description: "The segments' own risk margins, added up."}
      - {name: default_correlation, data_type: double, description: "For each pair that the table correlations does not name."}
      - {name: correlations, data_type: varchar, description: "That table's rows, as JSON."}

  - name: actual_vs_expected
    description: "Movements since the last valuation, new claims included, beside what was expected. Never add measures."
    config: {meta: {keys: [segment, basis, origin, measure]}}
    columns:
      - *segment
      - *basis
      - *origin
      - {name: measure, data_type: varchar, description: "paid, incurred, reported_count or closed_count."}
      - *opening_date
      - *valuation_date
      - {name: actual, data_type: double, description: The movement between the two dates. Null if a triangle lacks the earlier cell.}
      - {name: expected, data_type: double, description: "From what was known at opening_date. Null with nothing to go by."}
      - {name: difference, data_type: double, description: Actual less expected.}
      - {name: usual_miss, data_type: double, description: "The standard deviation of such a difference, from earlier years. It does not add up."}
      - {name: score, data_type: double, description: Difference over usual_miss.}
      - {name: is_unusual, data_type: boolean, description: The score is beyond 3 either way.}
      - {name: source, data_type: varchar, description: What the expected movement comes from.}

  - name: claim_movements
    description: "What claims did since the last valuation: each origin's largest singly, and the rest together. It sums to the book."
    config: {meta: {keys: [segment, origin, report_origin, claim_id]}}
    columns:
      - *segment
      - {name: claim_id, data_type: varchar, description: Null for the rest of the claims.}
      - {name: origin, data_type: date, description: "First day of the accident period, or of the report period if there are no accident dates."}
      - {name: report_origin, data_type: date, description: "First day of the report period, at triangle_grain."}
      - *opening_date
      - *valuation_date
      - {name: movement, data_type: varchar, description: "new, new and settled, still open, settled, reopened, closed earlier or other claims."}
      - {name: paid_change, data_type: double, description: "Paid between the two dates, within any claim_cap."}
      - {name: incurred_change, data_type: double, description: "That, plus the change in case reserve. Null if only today's case reserves are known."}
      - {name: paid, data_type: double, description: "Paid to date, for a single claim."}
      - {name: case_reserve, data_type: double, description: "Outstanding now, for a single claim."}

  - name: ultimates
    description: "The selected ultimate, beside the last valuation's, with loss ratio, frequency and severity."
    config: {meta: {keys: [segment, basis, origin], is_live: true}}
    columns:
      - *segment
      - *basis
      - *origin
      - *valuation_date
      - *paid
      - {name: incurred, data_type: double, description: Paid plus case reserves.}
      - *ultimate
      - *opening_date
      - {name: opening_ultimate, data_type: double, description: "The selected ultimate at opening_date, at today's exchange rates. Null for a new origin."}
      - {name: change, data_type: double, description: "Ultimate less opening_ultimate. For an origin that was unfinished, it includes new claims."}
      - {name: premium, data_type: double, description: "As given, on the accident basis. For an underwriting year it is the ultimate premium."}
      - {name: loss_ratio, data_type: double, description: Ultimate over premium.}
      - {name: exposure, data_type: double, description: "As given, on the accident basis."}
      - {name: claim_count, data_type: double, description: "Claims reported, and yet to be."}
      - {name: frequency, data_type: double, description: Claims for each unit of exposure.}
      - {name: severity, data_type: double, description: Ultimate for each claim.}
      - {name: method_ultimate, data_type: double, description: "The methods' own figure, before the choices that ultimate includes."}
      - {name: expected_loss_ratio, data_type: double, description: "As given; or the setting of that name, carried back from the latest origin by the next two."}
      - {name: on_level_factor, data_type: double, description: "Brings its premium to the latest origin's rates, by rate_changes."}
      - {name: trend_factor, data_type: double, description: "Brings its losses to the latest origin's cost, by loss_trend."}

  - name: ultimate_history
    description: "The selected ultimate at this valuation and at each earlier one of the same grain. Never add dates."
    config: {meta: {keys: [segment, basis, origin, valuation_date]}}
    columns:
      - *segment
      - *basis
      - *origin
      - *valuation_date
      - *ultimate
      - {name: source, data_type: varchar, description: "this run, a stored run, or recomputed from this input."}

  - name: diagnostics
    description: Diagnostic triangles and the chain ladders' residuals. They do not add up.
    config: {meta: {keys: [segment, basis, diagnostic, origin, delay]}}
    columns:
      - *segment
      - *basis
      - *origin
      - *delay
      - *cell_date
      - {name: diagnostic, data_type: varchar, description: "paid_to_incurred, average_case_reserve, average_settlement, closure_rate, nil_rate, paid_residual or incurred_residual."}
      - {name: value, data_type: double, description: "Its value. A residual is that of the step into this cell."}

  - name: segment_review
    description: "Which segments need a second look, ranked by money."
    config: {meta: {keys: [rank]}}
    columns:
      - *segment
      - {name: rank, data_type: integer, description: 1 has the most at stake.}
      - {name: needs_review, data_type: boolean, description: "Its reserve is doubted, an unusual miss is over 5% of it, or over a tenth of it is at stake."}
      - {name: reason, data_type: varchar, description: What puts the most at stake.}
      - {name: at_stake, data_type: double, description: "The largest of revision, unusual_miss, disagreement and any warning's amount; for a doubted reserve, at least all of it."}
      - {name: reserve, data_type: double, description: "The selected reserve, or IBNR if paid is unknown."}
      - {name: revision, data_type: double, description: Change in the cost of the claims that the last valuation reserved for.}
      - {name: unusual_miss, data_type: double, description: The largest unusual difference in paid or incurred.}
      - {name: disagreement, data_type: double, description: "How far the weighted methods stand from the selected reserve, by weight and origin."}
      - {name: warnings, data_type: integer, description: Warnings about this segment.}

  - name: sensitivities
    description: "What a stated shift in one assumption would do to the selected reserve, with its weights held."
    config: {meta: {keys: [segment, rank]}}
    columns:
      - *segment
      - {name: basis, data_type: varchar, description: That of reserve_summary.}
      - {name: assumption, data_type: varchar, description: What is shifted.}
      - {name: shift, data_type: varchar, description: By how much.}
      - {name: base_reserve, data_type: double, description: The selected reserve.}
      - {name: change, data_type: double, description: What the shift would add to it.}
      - {name: rank, data_type: integer, description: 1 is the segment's largest change either way.}

  - name: backtest
    description: "Every method rerun on earlier diagonals, beside what then happened."
    config: {meta: {keys: [segment, basis, method, cut_date]}}
    columns:
      - *segment
      - *basis
      - *method
      - {name: cut_date, data_type: date, description: The earlier valuation.}
      - {name: reserve, data_type: double, description: The reserve that a run as at cut_date gives.}
      - {name: tested_reserve, data_type: double, description: "The part for origins finished by cut_date, which the other columns cover."}
      - {name: forecast_paid, data_type: double, description: Payments that it forecast from cut_date to now.}
      - {name: actual_paid, data_type: double, description: Payments made from cut_date to now.}
      - {name: reestimate, data_type: double, description: actual_paid plus the same method's reserve today.}
      - {name: hindsight_reserve, data_type: double, description: actual_paid plus the selected reserve today.}

  - name: claim_reserves
    description: "The transitional reserve for reported claims, allocated to open claims, with their part of any choices. It is an allocation, not a view of any one claim."
    config: {meta: {keys: [segment, claim_id]}}
    columns:
      - *segment
      - {name: claim_id, data_type: varchar, description: "The claim. Null for what no listed claim takes: all of it if they are not listed, or what would pass claim_cap."}
      - *cohort
      - *paid
      - *case_reserve
      - {name: own_reserve, data_type: double, description: "Its estimate developed by its cohort's ratios, or its value in large_claims or nominal_claims."}
      - {name: shared_reserve, data_type: double, description: "Its share of reopenings, late-recorded claims, payments on closed claims and the loading for large claims."}
      - {name: reserve, data_type: double, description: "own_reserve plus shared_reserve plus from_choices."}
      - {name: from_choices, data_type: double, description: "Its part of what the actuary's choices add to its accident origin."}

  - name: large_claims
    description: "Claims that have passed the large-claim threshold, those that pay for life, and those that an exclusion names."
    config: {meta: {keys: [segment, claim_id], is_live: true}}
    columns:
      - *segment
      - {name: claim_id, data_type: varchar, description: The claim.}
      - {name: origin, data_type: date, description: "First day of the accident period, or of the report period if there are no accident dates."}
      - {name: report_origin, data_type: date, description: "First day of the report period, at the grain of the states."}
      - {name: status, data_type: varchar, description: open or closed.}
      - {name: is_excluded, data_type: boolean, description: "An exclusion names it, so it is in no ratio and is held at its case reserve."}
      - {name: threshold, data_type: double, description: "The most that one of the segment's claims counts for in a transitional ratio."}
      - {name: peak, data_type: double, description: "Its largest size: a period's payments plus the estimate then held."}
      - *paid
      - *case_reserve
      - {name: reserve, data_type: double, description: "Its estimate as developed, before any loading. Null if it is valued by count, or the method did not run."}
      - {name: event, data_type: varchar, description: "The catastrophe that it is valued with, if any."}
      - {name: yearly_payment, data_type: double, description: "For a lifetime claim, what it paid in the last year; nil once it has closed. Null for others."}

  - name: events
    description: "What has happened to each segment, what was done about it, and the reserve either way."
    config: {meta: {keys: [segment, from_date, kind, name], is_live: true}}
    columns:
      - *segment
      - {name: kind, data_type: varchar, description: "backlog, lost_business, surge, catastrophe, migration, purge, late_batch, reopened_batch, estimate_shift or lifetime_claims."}
      - {name: name, data_type: varchar, description: "A catastrophe's, from the column event."}
      - {name: from_date, data_type: date, description: "The end of its first month. For lifetime claims, the valuation date."}
      - {name: to_date, data_type: date, description: The end of its last month.}
      - {name: status, data_type: varchar, description: "found or undecided, by the data; named, by the column event; confirmed, declared or denied, by event_decisions; superseded, for a shift in estimates where another is declared."}
      - {name: is_allowed_for, data_type: boolean, description: The reserve allows for it.}
      - {name: claims, data_type: double, description: "Still waiting in a backlog; reported of a surge or catastrophe; renumbered; or open and paying for life."}
      - {name: reserve, data_type: double, description: "The part of the transitional reserve that is for a backlog's, a surge's, a catastrophe's or lifetime claims."}
      - {name: reserve_with, data_type: double, description: "The segment's selected reserve if it is allowed for."}
      - {name: reserve_without, data_type: double, description: "The same if it is not. One of the two is the reserve as it stands, and the other is null for a catastrophe or lost business."}
      - {name: term, data_type: double, description: The mean years that lifetime claims have still to pay.}
      - {name: escalation, data_type: double, description: "The yearly rise in their payments, in the money of the day."}
      - {name: description, data_type: varchar, description: "The evidence and the treatment, in words."}
      - {name: source, data_type: varchar, description: The file and line of the row that ruled on it.}
      - {name: reason, data_type: varchar, description: "That row's reason."}

  - name: nominal_claims
    description: "Open claims on a nil, nominal or formula estimate, which the transitional method values by count."
    config: {meta: {keys: [segment, origin, kind]}}
    columns:
      - *segment
      - *cohort
      - {name: kind, data_type: varchar, description: "nominal: nil or a token, with nothing paid. spent: the same after payments. formula: a standard opening amount."}
      - {name: claim_count, data_type: bigint, description: Open claims.}
      - {name: per_claim, data_type: double, description: "What one is expected to pay until it settles, before the loading for large claims."}
      - {name: reserve, data_type: double, description: claim_count times per_claim.}
      - {name: claims_seen, data_type: double, description: "Claims of this kind, at any delay, that were seen to settle or take another estimate."}

  - name: unreported_claims
    description: The unreported claims within transitional_state_with_ibnr.
    config: {meta: {keys: [segment, origin]}}
    columns:
      - *segment
      - *origin
      - {name: claim_count, data_type: double, description: Claims expected still to be reported.}
      - {name: reserve, data_type: double, description: Their expected cost.}

  - name: triangles
    description: "Ordinary cumulative triangles, before any corrected cells."
    config: {meta: {keys: [segment, basis, origin, delay]}}
    columns:
      - *segment
      - *basis
      - *origin
      - *delay
      - *cell_date
      - *paid
      - {name: incurred, data_type: double, description: Paid plus case estimates. Null without them.}
      - *case_reserve
      - {name: reported_count, data_type: double, description: Claims reported to date.}
      - {name: closed_count, data_type: double, description: "Of those, closed."}
      - {name: open_count, data_type: double, description: "Of those, open."}

  - name: projected_triangles
    description: "The triangles that the triangle methods used, where those are corrected, interpolated or less an excluded claim. Other segments have no rows."
    config: {meta: {keys: [segment, basis, origin, delay]}}
    columns:
      - *segment
      - *basis
      - *origin
      - *delay
      - *cell_date
      - *paid
      - {name: incurred, data_type: double, description: "Paid plus case reserves."}

  - name: link_ratios
    description: "Each origin's ratio from one delay to the next, and whether the chain ladder used it."
    config: {meta: {keys: [segment, basis, measure, origin, delay], is_live: true}}
    columns:
      - *segment
      - *basis
      - {name: measure, data_type: varchar, description: paid or incurred.}
      - *origin
      - *delay
      - *step_date
      - *numerator
      - *denominator
      - *value
      - {name: status, data_type: varchar, description: "used, excluded or not used."}
      - *reason
      - *from_age
      - {name: to_age, data_type: integer, description: "The age at which the step ends."}

  - name: development_factors
    description: Each method's selected factors.
    config: {meta: {keys: [segment, basis, method, delay], is_live: true}}
    columns:
      - *segment
      - *basis
      - *method
      - *delay
      - {name: is_tail, data_type: boolean, description: "True on the last row, which runs to ultimate."}
      - {name: factor, data_type: double, description: From this delay to the next.}
      - {name: to_ultimate, data_type: double, description: From this delay to ultimate.}
      - {name: source, data_type: varchar, description: "The average or tail used, or the file and line of the override."}
      - *reason
      - *from_age
      - {name: to_age, data_type: integer, description: "The age at which the step ends. Null for the tail."}

  - name: state_triangles
    description: "Lovick's four paid and four estimate triangles, with counts."
    config: {meta: {keys: [segment, origin, delay, state], is_large: true}}
    columns:
      - *segment
      - *cohort
      - *delay
      - *state
      - *cell_date
      - *paid
      - *estimate
      - *claim_count

  - name: state_triangles_real
    description: "The same, in the money of the valuation date."
    config: {meta: {keys: [segment, origin, delay, state], is_large: true}}
    columns:
      - *segment
      - *cohort
      - *delay
      - *state
      - *cell_date
      - *paid
      - *estimate
      - *claim_count

  - name: state_ratios
    description: "The transitional ratios in real terms, at the cell that each step leaves. A cell with nothing on top or bottom has no row."
    config: {meta: {keys: [segment, origin, delay, ratio], is_large: true}}
    columns:
      - *segment
      - *cohort
      - *delay
      - *ratio
      - *step_date
      - *numerator
      - *denominator
      - *value

  - name: state_selections
    description: "The transitional ratios that the projection uses, with large claims limited and nominal estimates left out. The oldest delay stands for all later ones."
    config: {meta: {keys: [segment, delay, ratio], is_live: true}}
    columns:
      - *segment
      - *delay
      - *ratio
      - {name: value, data_type: double, description: The ratio selected.}
      - {name: source, data_type: varchar, description: "The periods observed, the run-off guard, or the file and line of the override."}
      - *reason
      - *numerator
      - *denominator
      - {name: first_delay, data_type: integer, description: Youngest delay pooled.}
      - {name: last_delay, data_type: integer, description: Oldest delay pooled.}
      - {name: settlements, data_type: double, description: Claims seen to settle in this delay's band.}
      - {name: credibility, data_type: double, description: "The weight on the pooled ratio. The rest goes to no development."}

  - name: state_projection
    description: "The state triangles projected to run-off, in the money of the day."
    config: {meta: {keys: [segment, origin, delay, state], is_large: true}}
    columns:
      - *segment
      - *cohort
      - *delay
      - *state
      - *cell_date
      - *paid
      - *estimate

  - name: estimate_adequacy
    description: "Lovick's tests of case estimates. Above 1, they have been too low."
    config: {meta: {keys: [segment, ratio, analysis, period_start, age_months]}}
    columns:
      - *segment
      - {name: ratio, data_type: varchar, description: "settle_ratio, open_liab or closed_liab, each over one period of the states."}
      - {name: analysis, data_type: varchar, description: "report_period, calendar_period, latest_diagonal (by age) or latest_year (by year of age)."}
      - {name: period_start, data_type: date, description: First day of the report or calendar period. Null in the views by age.}
      - {name: age_months, data_type: integer, description: Months since report. Null in the views by period.}
      - *numerator
      - *denominator
      - *value

  - name: calendar_index
    description: The calendar effect that the separation methods find.
    config: {meta: {keys: [segment, basis, method, date]}}
    columns:
      - *segment
      - *basis
      - *method
      - {name: date, data_type: date, description: Last day of the diagonal.}
      - {name: index, data_type: double, description: 100 on the latest diagonal.}
      - {name: inflation, data_type: double, description: Yearly rate since the diagonal before.}
      - {name: z, data_type: double, description: Beard's z. Null for Taylor's method.}

  - name: stresses
    description: Reserves under stressed payment patterns and inflation.
    config: {meta: {keys: [segment, basis, method, stress]}}
    columns:
      - *segment
      - *basis
      - *method
      - *stress
      - {name: base_reserve, data_type: double, description: Before the stress.}
      - {name: reserve, data_type: double, description: After it.}
      - {name: change, data_type: double, description: After less before.}

  - name: stressed_patterns
    description: The paid chain ladder's pattern under each stress.
    config: {meta: {keys: [segment, basis, stress, delay]}}
    columns:
      - *segment
      - *basis
      - *stress
      - *delay
      - {name: base_share, data_type: double, description: "Share of ultimate paid by this delay, before the stress."}
      - {name: paid_share, data_type: double, description: After it.}

  - name: excess
    description: "Amounts above claim_cap, which every other mart leaves out, but for above_cap in the booked ones. They are not projected."
    config: {meta: {keys: [segment, basis, origin]}}
    columns:
      - *segment
      - *basis
      - *origin
      - *paid
      - *case_reserve

  - name: findings
    description: "Data faults, fallbacks taken and methods that could not run."
    config: {meta: {keys: [segment, basis, method, code, message], is_verified: false, is_live: true}}
    columns:
      - {name: severity, data_type: varchar, description: warning or info. An error stops the run instead.}
      - {name: code, data_type: varchar, description: The kind of finding.}
      - {name: message, data_type: varchar, description: "What was found, and what was done about it."}
      - {name: segment, data_type: varchar, description: The segment. Null for the whole run.}
      - {name: basis, data_type: varchar, description: "The basis, if it concerns one."}
      - {name: method, data_type: varchar, description: "The method, if it concerns one."}
      - {name: affected_count, data_type: bigint, description: "Claims, rows or cells affected."}
      - {name: affected_amount, data_type: double, description: "Money affected or, for a finding about a method, the reserve at stake."}
      - {name: examples, data_type: varchar, description: Example claims.}
      - {name: rank, data_type: integer, description: "From 1: doubts about the reserve itself, then warnings, then notes, each by affected_amount."}
      - {name: doubts_reserve, data_type: boolean, description: The selected reserve is implausible or missing.}

  - name: input_reading
    description: "What was understood of the input, in plain lines: its columns, totals, periods and valuation date."
    config: {meta: {keys: [line], is_verified: false}}
    columns:
      - {name: line, data_type: integer, description: The order to read them in.}
      - {name: text, data_type: varchar, description: One sentence or two.}

  - name: reconciliation
    description: "The input's rows and money, tied to the triangles' latest diagonal."
    config: {meta: {keys: [segment]}}
    columns:
      - *segment
      - {name: input_rows, data_type: bigint, description: "Rows, or triangle cells, up to the valuation date."}
      - {name: input_claims, data_type: bigint, description: Claims in the input.}
      - {name: triangle_claims, data_type: bigint, description: Claims in the triangles.}
      - {name: input_paid, data_type: double, description: Paid in the input.}
      - {name: excess_paid, data_type: double, description: Paid above claim_cap.}
      - {name: triangle_paid, data_type: double, description: Paid in the triangles.}
      - {name: input_case_reserve, data_type: double, description: Case estimates in the input.}
      - {name: excess_case_reserve, data_type: double, description: Case estimates above claim_cap.}
      - {name: triangle_case_reserve, data_type: double, description: Case estimates in the triangles.}
      - {name: paid_difference, data_type: double, description: Input less excess less triangles. Always zero.}
      - {name: case_reserve_difference, data_type: double, description: The same for case estimates.}

  - name: assumptions
    description: The rows of the assumption tables in this run.
    config: {meta: {keys: [assumption, place], is_verified: false}}
    columns:
      - {name: assumption, data_type: varchar, description: The table.}
      - {name: place, data_type: varchar, description: File and line.}
      - {name: segment, data_type: varchar, description: The segment. Null for all.}
      - *reason
      - {name: entry, data_type: varchar, description: "The row's values, as JSON."}
      - {name: is_in_force, data_type: boolean, description: "False if it has expired, or was made for a later valuation."}

  - name: judgement_changes
    description: "The judgement and settings in force, beside those of the last published valuation."
    config: {meta: {keys: [assumption, number], is_verified: false}}
    columns:
      - {name: assumption, data_type: varchar, description: "The table, or settings."}
      - {name: number, data_type: integer, description: "Counts its rows from 1."}
      - {name: segment, data_type: varchar, description: "The segment. Null for all."}
      - {name: status, data_type: varchar, description: "new, changed, unchanged, ended or first valuation."}
      - {name: entry, data_type: varchar, description: "The row's values, as JSON. Null if it has ended."}
      - {name: earlier_entry, data_type: varchar, description: "Its values at the last valuation."}
      - *reason
      - {name: place, data_type: varchar, description: "File and line."}

  - name: runs
    description: Every run published to this output folder.
    config: {meta: {keys: [run_number], is_history: true}}
    columns:
      - *run_id
      - {name: run_number, data_type: integer, description: Counts runs from 1. The highest made the other marts.}
      - {name: run_at, data_type: timestamp, description: "When it ran, in UTC."}
      - *valuation_date
      - *is_current
      - {name: superseded_by, data_type: varchar, description: The next run of the same valuation date.}
      - {name: input, data_type: varchar, description: "The input, as named."}
      - {name: input_hashes, data_type: varchar, description: "SHA-256 of each input and assumption file, as JSON."}
      - {name: settings, data_type: varchar, description: "Every setting, as JSON."}
      - {name: assumptions, data_type: varchar, description: "Every assumption row, as JSON."}
      - {name: triangle_grain, data_type: integer, description: Months in an origin period.}
      - {name: fiscal_offset, data_type: integer, description: Months from January to the start of the financial year.}
      - {name: claims_reused, data_type: boolean, description: "The claims were unchanged, so their cells were reused."}
      - {name: version, data_type: varchar, description: Runoff's version.}
      - {name: format_version, data_type: integer, description: Version of the stored history.}
      - {name: is_final, data_type: boolean, description: "It was marked final, so only supersede_final can replace it."}
      - {name: final_note, data_type: varchar, description: The note that it was marked final with.}
      - {name: exchange_rates, data_type: varchar, description: "The rate that each currency was converted at, as JSON."}
      - {name: target, data_type: varchar, description: "The dbt target that it was built on."}
      - {name: signed_by, data_type: varchar, description: "For a final run, the name of the user who made it."}
      - {name: git_commit, data_type: varchar, description: "For a final run, the project's commit. It ends in -dirty if the seeds or settings were not as committed."}

  - name: reserve_history
    description: "Each run's reserves. Filter on is_current, basis and method before adding."
    config: {meta: {keys: [run_id, segment, basis, method, origin], is_history: true}}
    columns:
      - *run_id
      - *is_current
      - *segment
      - *basis
      - *method
      - *origin
      - *valuation_date
      - *paid
      - *case_reserve
      - *ultimate
      - *reserve
      - *ibnr

  - name: cash_flow_history
    description: "Each run's selected cash flows, for actual against expected."
    config: {meta: {keys: [run_id, segment, basis, origin, payment_date], is_history: true}}
    columns:
      - *run_id
      - *is_current
      - *valuation_date
      - *segment
      - *basis
      - *origin
      - *payment_date
      - *period_start
      - *amount
      - {name: years, data_type: double, description: "As in cash_flows. Null before history format 3."}
      - {name: present_value, data_type: double, description: "Likewise."}

  - name: expected_payments
    description: "Each run's selected cash flows by month, for its next two years. The roll-forward reads it."
    config: {meta: {keys: [run_id, segment, basis, origin, payment_date], is_history: true}}
    columns:
      - *run_id
      - *is_current
      - *valuation_date
      - *segment
      - *basis
      - *origin
      - {name: payment_date, data_type: date, description: Last day of the month.}
      - {name: amount, data_type: double, description: "Expected payments, in the money of the day."}
      - {name: format_version, data_type: integer, description: Version of this stored table.}
