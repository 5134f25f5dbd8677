-- One row for each row of a history, with the given amounts added up over the dates so far.
with claim_rows as (
    {{ claim_rows }}
)

select
    * replace (
        {% for amount in amounts %}
            sum(coalesce({{ amount }}, 0)) over part_to_date as {{ amount }}{{ "," if not loop.last }}
        {% endfor %}
    )
from claim_rows
window part_to_date as (partition by claim_id, part order by valuation_date)
