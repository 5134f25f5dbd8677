-- One row: the vars that dbt was given, where the project is, and whether all of it is selected.
{{ config(materialized='table') }}

{% set left_out = [] %}
{% if execute %}
    {% for node in graph.nodes.values()
        if node.package_name == 'runoff' and node.resource_type == 'model'
        and node.config.materialized != 'ephemeral' and node.unique_id not in selected_resources %}
        {% do left_out.append(node.name) %}
    {% endfor %}
{% endif %}

select
    {{ text_literal(toyaml(invocation_args_dict.get('vars', {}))) }} as vars,
    {{ text_literal(invocation_args_dict.get('project_dir', '.')) }} as project_folder,
    {{ 'false' if left_out else 'true' }} as is_whole
