-- One row per row of the query `rows`, with each JSON entry written in words, such as "from age 12, factor 1.5".
with entries as (
    {{ rows }}
)

select
    * replace (
        {%- for column in entry_columns %}
            array_to_string(
                list_transform(
                    list_filter(json_keys({{ column }}), lambda key: key not in ('segment', 'format_version')),
                    lambda key: replace(key, '_', ' ') || ' ' || ({{ column }} ->> key)
                ),
                ', '
            ) as {{ column }}{{ '' if loop.last else ',' }}
        {%- endfor %}
    )
from entries
