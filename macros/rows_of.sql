{# A Python model gives one table. Where its answer has several parts, each is a column of lists of rows. #}
{% macro rows_of(model_name, part, key='segment') -%}
    (select {{ key ~ ',' if key }} unnest({{ part }}, recursive := true) from {{ ref('runoff', model_name) }})
{%- endmacro %}

{% macro valued(part) -%}
    {{ rows_of('valuation', part) }}
{%- endmacro %}

{% macro stored(mart) -%}
    {{ rows_of('stored_history', mart, key=none) }}
{%- endmacro %}

{# What the actuary's choices add to each origin's selected reserve. A margin is not among them. #}
{% macro from_choices() -%}
    (select segment, basis, origin_month, {{ total('amount') }} as from_choices from {{ valued('choices') }} group by all)
{%- endmacro %}
