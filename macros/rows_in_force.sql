{# One row for each row of judgement that was in force in each of `runs`. The run's `columns` come first, then its
   valuation date as run_date, then assumption, place, reason and entry. #}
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

{# Whether the row of judgement in the column `entry` was decided by this date, and had not yet expired. #}
{% macro is_in_force(valuation_date) -%}
    coalesce((entry ->> 'decided_at')::date <= {{ valuation_date }}, true)
    and coalesce((entry ->> 'until')::date >= {{ valuation_date }}, true)
{%- endmacro %}
