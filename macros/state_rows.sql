{# Unpivots cells that hold the four states side by side into one row per state.
   The latest diagonal has no state 2. #}
{% macro state_rows(cells) -%}
    {%- for state in (1, 2, 3, 4) %}
    select
        segment,
        {{ first_day('report_origin') }} as origin,
        delay::integer as delay,
        {{ state }} as state,
        {{ month_end('period') }} as valuation_date,
        paid_{{ state }}::double as paid,
        estimate_{{ state }}::double as estimate,
        count_{{ state }}::bigint as claim_count
    from {{ cells }}
    {{ 'where not is_latest' if state == 2 }}
    {{ 'union all' if not loop.last }}
    {%- endfor %}
{%- endmacro %}
