{% macro invocation_row() -%}
    {%- set shown = {} -%}
    {%- for key in ('name', 'profile_name', 'type', 'schema', 'database', 'path', 'threads') if key in target -%}
        {%- do shown.update({key: target[key].split('?')[0] if key == 'path' else target[key]}) -%}
    {%- endfor -%}
    select
        {{ runoff.text_literal(invocation_args_dict.get('project_dir', '.')) }} as project_folder,
        {{ runoff.text_literal(toyaml(invocation_args_dict.get('vars', {}))) }} as vars,
        {{ 'true' if invocation_args_dict.get('empty') else 'false' }} as is_empty,
        {{ runoff.text_literal(tojson(shown)) }} as target,
        {{ 'true' if invocation_args_dict.get('defer') else 'false' }} as is_deferred,
        {{ runoff.text_literal(tojson(selected_resources | list)) }} as selected
{%- endmacro %}

{% macro is_dry_run() %}
    {{ return(true if invocation_args_dict.get('empty') or invocation_args_dict.get('sample') or invocation_args_dict.get('defer') else false) }}
{% endmacro %}

{# A setting that may hold ref()s. Rendering it makes them edges of the calling model. #}
{% macro setting_with_refs(name) %}
    {%- set given = (invocation_args_dict.get('vars', {}).get('runoff') or {}).get(name) or var(name, '') or '' -%}
    {{ return(render(given if given is string else given | join(' '))) }}
{% endmacro %}

{# A Python model cannot see the graph, so the hook of `publish` leaves what it needs on the connection. #}
{% macro publishing_facts() %}
    {%- if execute -%}
        {%- set models, tagged, theirs = {}, [], {} -%}
        {%- set awaited = model.depends_on.nodes + graph.nodes['model.runoff.mart_list'].depends_on.nodes -%}
        {%- set is_retry = 'retry' in invocation_args_dict.get('invocation_command', '').split() -%}
        {%- for key, node in graph.nodes.items() if node.resource_type == 'model' and key != model.unique_id -%}
            {%- set facts = {'relation': node.relation_name, 'materialized': node.config.materialized} -%}
            {%- if node.package_name == 'runoff' -%}
                {%- set parents = [] -%}
                {%- for parent in node.depends_on.nodes if parent.startswith('model.runoff.') -%}
                    {%- do parents.append(parent.split('.')[2]) -%}
                {%- endfor -%}
                {%- do models.update({
                    node.name: dict(facts, place=[node.database, node.schema, node.alias], parents=parents)
                }) -%}
            {%- else -%}
                {%- do theirs.update({key: dict(facts, name=node.name, parents=node.depends_on.nodes)}) -%}
            {%- endif -%}
            {%- if node.package_name != 'runoff' and 'runoff_publish' in node.tags -%}
                {%- set columns = {} -%}
                {%- for name, column in node.columns.items() %}{% do columns.update({name: column.description}) %}{% endfor -%}
                {%- do tagged.append(dict(
                    facts, key=key, name=node.alias, description=node.description, columns=columns,
                    is_awaited=key in awaited
                )) -%}
            {%- endif -%}
        {%- endfor -%}
        {%- set facts = {
            'invocation_id': invocation_id, 'is_dry_run': runoff.is_dry_run(), 'is_retry': is_retry,
            'models': models, 'tagged': tagged, 'theirs': theirs if tagged else {}
        } -%}
        create or replace temp view runoff_publishing as
        select *, {{ runoff.text_literal(tojson(facts)) }} as facts from ({{ runoff.invocation_row() }})
    {%- endif -%}
{% endmacro %}

{# Where nothing was published, the model `publish` says why. #}
{% macro publishing_notice() %}
    {%- if execute -%}
        {%- for row in run_query('select notice from ' ~ this.render() ~ ' where notice is not null') -%}
            {%- do log('Runoff: ' ~ row[0], info=true) -%}
        {%- endfor -%}
    {%- endif -%}
{% endmacro %}

{# The project that installs Runoff has the last word on its configuration, so an error there is reported at once. #}
{% macro check_materialization() %}
    {%- if execute and model.config.materialized != 'runoff_table' -%}
        {{ exceptions.raise_compiler_error(
            "A `+materialized` under `models:` in dbt_project.yml reaches Runoff's models too. Move it under "
            ~ "your project's own name, as in `models: {my_project: {+materialized: table}}`."
        ) }}
    {%- endif -%}
{% endmacro %}
