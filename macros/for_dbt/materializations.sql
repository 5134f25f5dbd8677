{# Nothing reads Runoff's own schema during a build, so these leave out the renames and backups of dbt's
   table and view, which would double the time that each model takes. #}

{% materialization runoff_table, adapter='duckdb', supported_languages=['sql', 'python'] %}
    {%- set target = runoff.prepare('table') -%}
    {% do run_hooks(pre_hooks) %}
    {% do runoff.commit_hooks(pre_hooks) %}
    {%- set comment = 'comment on table ' ~ target ~ ' is ' ~ runoff.stamp() -%}
    {% if model.language == 'python' %}
        {#- Outside a transaction, as a reader that fails and tries another way would abort it. -#}
        {% call statement('main', language='python', auto_begin=false) -%}
{{ compiled_code }}

def materialize(rows, con):
    from runoff.project.storing import store

    store(con, {{ target.without_identifier() | string | tojson }}, {{ adapter.quote(target.identifier) | tojson }}, rows)
    con.execute({{ comment | tojson }})
        {%- endcall %}
    {% else %}
        {% call statement('main', auto_begin=false) -%}
            create or replace table {{ target }} as (
                {{ compiled_code }}
            );
            {{ runoff.contract_check(target) }}
            {{ comment }}
        {%- endcall %}
    {% endif %}
    {% do run_hooks(post_hooks) %}
    {% do runoff.commit_hooks(post_hooks) %}
    {{ return({'relations': [target]}) }}
{% endmaterialization %}

{% materialization runoff_view, adapter='duckdb' %}
    {%- set target = runoff.prepare('view') -%}
    {% do run_hooks(pre_hooks) %}
    {% call statement('main', auto_begin=false) -%}
        create or replace view {{ target }} as (
            {{ compiled_code }}
        );
        {{ runoff.contract_check(target) }}
        comment on view {{ target }} is {{ runoff.stamp() }}
    {%- endcall %}
    {% do run_hooks(post_hooks) %}
    {% do runoff.commit_hooks(pre_hooks + post_hooks) %}
    {{ return({'relations': [target]}) }}
{% endmaterialization %}

{# dbt's own check of a contract takes two more queries for each mart. #}
{% macro contract_check(target) -%}
    {%- if config.get('contract').enforced -%}
        {%- set declared = [] -%}
        {%- for column in model.columns.values() %}{% do declared.append(column.name ~ ' ' ~ column.data_type) %}{% endfor -%}
        select error('{{ model.name }} breaks its contract, as it has the columns ' || found::varchar)
        from (select list(column_name || ' ' || lower(column_type)) as found from (describe {{ target }}))
        where list_sort(found) != list_sort({{ declared }});
    {%- endif -%}
{%- endmacro %}

{% macro prepare(type) %}
    {%- set existing = load_cached_relation(this) -%}
    {% if existing and existing.type != type %}{% do adapter.drop_relation(existing) %}{% endif %}
    {{ return(this.incorporate(type=type)) }}
{% endmacro %}

{% macro commit_hooks(hooks) %}
    {% if hooks %}
        {% call statement('begin') %}select 1{% endcall %}
        {% do adapter.commit() %}
    {% endif %}
{% endmacro %}

{# When a model was built. Publishing proves from these that none is stale. #}
{% macro stamp() -%}
    {{ runoff.text_literal(tojson({
        'built_at': modules.datetime.datetime.now(modules.pytz.utc).isoformat(timespec='microseconds'),
        'invocation_id': invocation_id,
        'is_dry_run': runoff.is_dry_run(),
    })) }}
{%- endmacro %}
