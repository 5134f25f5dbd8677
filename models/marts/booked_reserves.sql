-- One row per segment: from the gross reserve to the booked reserve.
select
    segment,
    {%- for name in ('gross_reserve', 'ceded_reserve', 'net_reserve', 'handling_expense', 'discount', 'risk_margin') %}
        {{ total(name) }} as {{ name }},
    {%- endfor %}
    {{ total('booked_reserve') }} as booked_reserve,
    round({{ total('margin') }}, 6) as margin,
    {{ total('above_cap') }} as above_cap
from {{ ref('runoff', 'booked_origins') }}
group by segment
