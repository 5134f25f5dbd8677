-- One row per mart to publish, with its relation.
-- The user's models to wait for: {{ setting_with_refs('publish_after') | replace('\n', ' ') }}
{{ config(materialized='runoff_view') }}

{% set marts = [
    'reserve_summary', 'reserves', 'cash_flows', 'durations', 'reserve_ranges',
    'reserve_ranges_by_origin', 'selection_weights', 'roll_forward', 'backtest',
    'claim_reserves', 'unreported_claims', 'triangles', 'link_ratios', 'development_factors',
    'state_triangles', 'state_triangles_real', 'state_ratios', 'state_selections',
    'state_projection', 'estimate_adequacy', 'calendar_index', 'stresses', 'stressed_patterns',
    'excess', 'findings', 'reconciliation', 'assumptions', 'runs', 'reserve_history',
    'cash_flow_history', 'expected_payments', 'reserve_build_up', 'large_claims', 'nominal_claims',
    'input_reading', 'actual_vs_expected', 'claim_movements', 'ultimates', 'ultimate_history', 'diagnostics',
    'segment_review', 'sensitivities', 'component_reserves', 'net_reserves', 'ceded_claims', 'net_cash_flows',
    'total_ranges', 'booked_reserves', 'choices', 'booked_history', 'booked_roll_forward', 'claims_development',
    'allocated_reserves', 'projected_triangles', 'origin_factors', 'judgement_changes', 'events',
] %}

{% for mart in marts %}
    select
        '{{ mart }}' as mart,
        {{ text_literal(ref('runoff', mart).render()) }} as relation
    {{ 'union all' if not loop.last }}
{% endfor %}
