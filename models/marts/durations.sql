-- One row per method: its discounted reserve, and how long the reserve takes to pay.
select
    segment,
    basis,
    method,
    {{ total('amount') }} as reserve,
    {{ total('present_value') }} as present_value,
    {{ total('years * amount') }} / nullif({{ total('amount') }}, 0) as mean_term,
    {{ total('years * present_value') }} / nullif({{ total('present_value') }}, 0) as duration
from {{ ref('runoff', 'cash_flows') }}
group by all
