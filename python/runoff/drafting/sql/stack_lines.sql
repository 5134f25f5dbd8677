{#- One row per row of the tables of lines, with the name of its table.
    The query is written into the user's mapping, so this comment is left out of it. -#}
{% for table in tables -%}
select *, {{ table.name }} as {{ table_column }} from {{ table.relation }}
{%- if not loop.last %}
union all by name
{% endif -%}
{% endfor %}
