-- One row for each row of the Parquet files, with a column for each key of folders such as year=2024.
select
    * exclude (_path),
    {% for column_name, value_by_path in folder_columns.items() %}
        case _path
            {% for path, value in value_by_path.items() %}
                when {{ path }} then {{ value }}
            {% endfor %}
        end as {{ column_name }}{% if not loop.last %},{% endif %}
    {% endfor %}
from read_parquet([{{ paths | join(", ") }}], {{ read_options }}, filename = '_path')
