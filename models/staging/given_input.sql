-- The user's own model or source, as it stands, if the setting input names one.
{{ config(materialized='runoff_view') }}

{% set given = setting_with_refs('input') %}

{% if execute and model.depends_on.nodes %}
    select * from {{ given }}
{% else %}
    select true as input_is_not_a_model
{% endif %}
