-- One row for each of the largest differences in one column of a mart, between the archive and the recomputation.
{% set half_a_cent = '0.005' %}
{% set relative_tolerance = '1e-7' %}

-- Rows that share their keys are paired in order of size.
with
{% for side, mart in (('archived', archived_mart), ('recomputed', recomputed_mart)) %}
    {{ side }} as (
        select
            *,
            row_number() over (partition by {{ key_columns | join(', ') or 'true' }} order by {{ column }}) as nth_row
        from {{ mart }}
    ),
{% endfor %}

paired_rows as (
    select
        {% if key_columns %}
            concat_ws(
                ' ',
                {% for key in key_columns %}
                    coalesce(archived.{{ key }}, recomputed.{{ key }}){% if not loop.last %},{% endif %}
                {% endfor %}
            ) as row_key,
        {% else %}
            'the book' as row_key,
        {% endif %}
        archived.{{ column }} as archived_value,
        recomputed.{{ column }} as recomputed_value
    from archived
    full join recomputed
        on
            archived.nth_row = recomputed.nth_row
            {% for key in key_columns %}
                and archived.{{ key }} is not distinct from recomputed.{{ key }}
            {% endfor %}
),

differences as (
    select *, abs(coalesce(archived_value, 0) - coalesce(recomputed_value, 0)) as difference
    from paired_rows
)

select
    row_key,
    archived_value,
    recomputed_value,
    count(*) over () as differing_rows
from differences
where difference > {{ half_a_cent }} + {{ relative_tolerance }} * abs(coalesce(archived_value, 0))
order by difference desc, row_key asc
limit {{ examples }}
