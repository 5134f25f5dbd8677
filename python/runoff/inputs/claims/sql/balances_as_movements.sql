-- One row for each line of a ledger, with each given balance replaced by its change. A blank has not moved.
with claim_rows as (
    {{ claim_rows }}
)

select
    * replace (
        {% for amount in amounts %}
            coalesce({{ amount }} - coalesce(lag({{ amount }} ignore nulls) over part_lines, 0), 0)
                as {{ amount }}{{ "," if not loop.last }}
        {% endfor %}
    )
from claim_rows
window part_lines as (partition by claim_id, part order by valuation_date, row_order)
