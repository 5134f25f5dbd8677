"""The tables that a valuation gives, which are the parts of the model of that name."""

# A what-if gives these tables too, but only the selected reserve's cash flows and calibrated ranges.
TODAYS_PARTS = {
    "reserves": "segment varchar, basis varchar, method varchar, origin_month integer, "
    "valuation_month integer, paid double, incurred double, ultimate double, reserve double",
    "cash_flows": "segment varchar, basis varchar, method varchar, origin_month integer, period integer, "
    "amount double, present_value double, years double, period_start integer",
    "origin_factors": "segment varchar, basis varchar, measure varchar, origin_month integer, delay integer, "
    "to_date double, to_ultimate double, left_out double, claim_count double",
    "link_ratios": "segment varchar, basis varchar, measure varchar, origin_month integer, delay integer, "
    "period integer, numerator double, denominator double, value double, source varchar, reason varchar, "
    "from_age integer, to_age integer",
    "development_factors": "segment varchar, basis varchar, method varchar, delay integer, is_tail boolean, "
    "factor double, to_ultimate double, source varchar, reason varchar, from_age integer, to_age integer",
    "calendar_index": "segment varchar, basis varchar, method varchar, period integer, index double, "
    "inflation double, z double",
    "state_selections": "segment varchar, delay integer, ratio varchar, value double, source varchar, "
    "reason varchar, numerator double, denominator double, first_delay integer, last_delay integer, "
    "settlements double, credibility double",
    "cohort_reserves": "segment varchar, report_origin integer, per_estimate double, reserve double",
    "nominal_claims": "segment varchar, report_origin integer, kind varchar, claim_count double, "
    "per_claim double, claims_seen double",
    "large_claims": "segment varchar, claim_id varchar, report_origin integer, origin_month integer, "
    "is_open boolean, is_excluded boolean, peak double, threshold double, paid double, "
    "case_reserve double, reserve double, event varchar, yearly_payment double",
    "events": "segment varchar, kind varchar, name varchar, first_month integer, last_month integer, "
    "status varchar, is_allowed_for boolean, claims double, reserve double, reserve_with double, "
    "reserve_without double, term double, escalation double, description varchar, "
    "source varchar, reason varchar",
    "components": "segment varchar, basis varchar, origin_month integer, component varchar, "
    "own_reserve double",
    "large_loading": "segment varchar, origin_month integer, amount double",
    "unreported_claims": "segment varchar, origin_month integer, claim_count double, reserve double",
    "selection_weights": "segment varchar, basis varchar, method varchar, origin_month integer, "
    "weight double, source varchar, reason varchar",
    "choices": "segment varchar, basis varchar, origin_month integer, step integer, kind varchar, "
    "name varchar, amount double, source varchar, reason varchar",
    "build_up": "segment varchar, basis varchar, origin_month integer, component varchar, step integer, "
    "amount double",
    "volumes": "segment varchar, basis varchar, origin_month integer, premium double, exposure double, "
    "claim_count double, expected_loss_ratio double, on_level_factor double, trend_factor double, "
    "unearned double",
    "sensitivities": "segment varchar, basis varchar, assumption varchar, shift varchar, "
    "base_reserve double, change double",
    "ranges": "segment varchar, basis varchar, method varchar, model varchar, origin_month integer, "
    "mean double, standard_error double, p05 double, p50 double, p75 double, p95 double, p995 double, "
    "risk_percentile double, risk_margin double, floor double",
}
# These tables need the earlier dates or are too slow for a what-if, so only a build gives them.
_BUILD_PARTS = {
    "state_ratios": "segment varchar, origin_month integer, delay integer, period integer, ratio varchar, "
    "numerator double, denominator double",
    "projected_cells": "segment varchar, basis varchar, origin_month integer, delay integer, period integer, "
    "paid double, incurred double",
    "state_projection": "segment varchar, origin_month integer, delay integer, period integer, "
    "paid_1 double, paid_2 double, paid_3 double, paid_4 double, "
    "estimate_1 double, estimate_2 double, estimate_3 double, estimate_4 double",
    "origin_months": "segment varchar, basis varchar, origin_month integer, period integer, paid double, "
    "reserve double",
    "backtest": "segment varchar, basis varchar, method varchar, cut_month integer, reserve double, "
    "tested_reserve double, forecast_paid double, actual_paid double, reestimate double, "
    "hindsight_reserve double",
    "default_weights": "segment varchar, basis varchar, method varchar, origin_month integer, "
    "weight double, reason varchar",
    "widening": "segment varchar, basis varchar, factor double",
    "opening": "segment varchar, basis varchar, origin_month integer, opening_month integer, paid double, "
    "reserve double, expected_paid double",
    "expected_payments": "segment varchar, basis varchar, origin_month integer, period integer, "
    "amount double",
    "stresses": "segment varchar, basis varchar, method varchar, stress varchar, base_reserve double, "
    "reserve double",
    "stressed_patterns": "segment varchar, basis varchar, stress varchar, delay integer, base_share double, "
    "paid_share double",
    "as_judged_before": "segment varchar, basis varchar, origin_month integer, reserve double",
}
COLUMNS = TODAYS_PARTS | _BUILD_PARTS
