{#- One row per line, with the columns of its claim, and one row for each claim that has no lines.
    The query is written into the user's mapping, so this comment is left out of it. -#}
select
  {%- for line_column, claim_column in shared_columns.items() %}
  coalesce(each_line.{{ line_column }}, each_claim.{{ claim_column }}) as {{ line_column }},
  {%- endfor %}
  each_line.* exclude ({{ shared_columns.keys() | join(", ") }}),
  each_claim.* exclude ({{ shared_columns.values() | join(", ") }})
from {{ lines }} as each_line
full join {{ claims }} as each_claim
  on each_line.{{ line_key }} = each_claim.{{ claim_key }}
