{# A Python model lists its tables, and writes each beside itself as <model>__<table>. #}
{% macro part(model_name, table) -%}
    {%- set parent = ref(model_name) -%}
    {{ parent.replace_path(identifier=parent.identifier ~ '__' ~ table) }}
{%- endmacro %}
