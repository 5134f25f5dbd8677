-- One row per segment: the parts of the model `valuation` that booking reads, for only the methods that it reads.
with booking_parts as (
    select segment, {{ parts | join(', ') }} from valuation
)

select
    * replace (
        {%- for part in parts_by_method %}
            list_filter(
                {{ part }}, lambda item: struct_extract(item, 'method') in ({{ methods | join(', ') }})
            ) as {{ part }}{{ '' if loop.last else ',' }}
        {%- endfor %}
    )
from booking_parts
