{# A Python model returns one table, so a result with several parts has a column for each, holding lists of rows.
   This unpacks one part, beside the column `key`. Python's `parts_read` finds the parts by the text of this unnest. #}
{% macro rows_of(model_name, part, key='segment') -%}
    (select {% if key %}{{ key }},{% endif %} unnest({{ part }}, recursive := true) from {{ ref('runoff', model_name) }})
{%- endmacro %}

{# One of the tables in the model `valuation`. #}
{% macro valued(part) -%}
    {{ rows_of('valuation', part) }}
{%- endmacro %}

{# A history mart's rows from the runs that were published earlier. #}
{% macro stored(mart) -%}
    {{ rows_of('stored_history', mart, key=none) }}
{%- endmacro %}

{# What the actuary's choices add to each origin's selected reserve. Margins are not included. #}
{% macro from_choices() -%}
    (
        select segment, basis, origin_month, {{ total('amount') }} as from_choices
        from {{ valued('choices') }}
        group by all
    )
{%- endmacro %}
