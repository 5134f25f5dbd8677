-- One row per mart to publish, with its relation.
-- The user's models to wait for: {{ setting_with_refs('publish_after') | replace('\n', ' ') }}
{{ config(materialized='runoff_view') }}

{% for mart in mart_names().split() %}
    select
        '{{ mart }}' as mart,
        {{ text_literal(ref('runoff', mart).render()) }} as relation
    {{ 'union all' if not loop.last }}
{% endfor %}
