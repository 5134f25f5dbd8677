{#- One row per row of the source and period, from the first period in which the row has a non-zero amount.
    Every row of the source is in the last period.
    The query is written into the user's mapping, so this comment is left out of it. -#}
{% for period in periods -%}
select
  * exclude ({{ period_columns | join(", ") }}),
  {{ period.date }} as {{ date_column }}
  {%- for measure, column in period.amounts.items() %}, {{ column }} as {{ measure }}{% endfor %}
from source
{%- if not loop.last %}
where regexp_matches(concat({{ period.columns_so_far | join(", ") }}), '[1-9]')
union all by name
{% endif -%}
{% endfor %}
