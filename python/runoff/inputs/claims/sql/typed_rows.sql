-- One row for each row of the input, with Runoff's column names and types.
-- Spark and PostgreSQL run this too, so keep it to SQL that sqlglot can carry.
select
    cast({{ key_values.claim_id }} as varchar) as claim_id,
    cast({{ key_values.segment }} as varchar) as segment,
    cast({{ key_values.accident_date }} as date) as accident_date,
    cast({{ key_values.report_date }} as date) as report_date,
    cast({{ key_values.valuation_date }} as date) as valuation_date,
    cast({{ key_values.close_date }} as date) as close_date,
    cast({{ key_values.is_closed }} as integer) as is_closed,
    cast({{ key_values.event_name }} as varchar) as event_name,
    {% for name, expression in other_columns %}
        {{ expression }} as {{ name }},
    {% endfor %}
    {% if has_lines %}
        _file,
        _line,
    {% endif %}
    {{ part }} as part
from {{ relation }}
{{ lookup_joins | join("\n") }}
