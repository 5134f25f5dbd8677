{# A sum of floats depends on the order of the threads. A sum of decimals is the same every time. #}
{% macro total(amount) -%}
    sum(({{ amount }})::decimal(38, 10))::double
{%- endmacro %}
