{# For `runoff serve`: copies these models to a file of its own, so that dbt's database can be let go. #}
{% macro copy_tables(path, names) %}
    {% call statement('keep', auto_begin=false) %}
        attach {{ runoff.text_literal(path) }} as runoff_copy;
        {%- for name in names %}
            create table runoff_copy.main.{{ name }} as from {{ ref('runoff', name) }};
        {%- endfor %}
        detach runoff_copy
    {% endcall %}
{% endmacro %}
