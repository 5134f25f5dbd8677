{# The rows of judgement that each of these runs used, beside its `columns`. #}
{% macro rows_in_force(runs, columns) -%}
    (
        select * from (
            select
                {{ columns }},
                valuation_date as run_date,
                unnest(from_json(
                    assumptions, '[{"assumption": "varchar", "place": "varchar", "reason": "varchar", "entry": "json"}]'
                ), recursive := true)
            from {{ runs }}
        ) as entries
        where {{ is_in_force('run_date') }}
    )
{%- endmacro %}

{% macro is_in_force(valuation_date) -%}
    coalesce((entry ->> 'decided_at')::date <= {{ valuation_date }}, true)
    and coalesce((entry ->> 'until')::date >= {{ valuation_date }}, true)
{%- endmacro %}
