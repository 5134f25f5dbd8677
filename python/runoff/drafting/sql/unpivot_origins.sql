{#- One row per origin and age. If the labels down the side are not ages, the rows are numbered from 0.
    The query is written into the user's mapping, so this comment is left out of it. -#}
{% set age = age_column if labels_are_ages else "dense_rank() over (order by _line) - 1" -%}
{% for origin in origins -%}
select {{ origin.label }} as origin, {{ age }} as development, {{ origin.column }} as amount, _file, _line
from source
{%- if not loop.last %}
union all
{% endif -%}
{% endfor %}
