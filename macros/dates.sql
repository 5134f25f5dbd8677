{# These turn a month number, as the macro month_number gives it, back into a date. #}
{% macro first_day(month) -%}
    make_date({{ month }} // 12, {{ month }} % 12 + 1, 1)
{%- endmacro %}

{% macro month_end(month) -%}
    last_day({{ first_day(month) }})
{%- endmacro %}
