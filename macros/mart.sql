{# A view that keeps its contract. The work database has no readers to protect, so this leaves out
   the renames and backups of dbt's own view, which would double the time that each mart takes. #}
{% materialization mart, adapter='duckdb' %}
    {%- set target = this.incorporate(type='view') -%}
    {% do get_assert_columns_equivalent(sql) %}
    {% do run_hooks(pre_hooks) %}
    {% call statement('main') -%}
        create or replace view {{ target }} as (
            {{ sql }}
        )
    {%- endcall %}
    {% do run_hooks(post_hooks) %}
    {% do adapter.commit() %}
    {{ return({'relations': [target]}) }}
{% endmaterialization %}
