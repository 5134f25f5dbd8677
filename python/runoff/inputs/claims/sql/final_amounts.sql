-- One row for each part of each claim, with its amounts as they stand after its last row.
with claim_rows as (
    {{ claim_rows }}
)

select
    claim_id,
    part,
    {% for column in final_columns %}
        {% if column in movement_amounts %}
            sum({{ column }}) as {{ column }},
        {% else %}
            arg_max({{ column }}, (valuation_date, row_order)) as {{ column }},
        {% endif %}
    {% endfor %}
    max(valuation_date) as valuation_date
from claim_rows
group by claim_id, part
