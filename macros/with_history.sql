{# The stored rows of a history mart and this run's new rows, each marked as current or superseded. #}
{% macro with_history(mart, new_rows) -%}
    with every_run as (
        select * from {{ stored(mart) }}
        union all by name
        select new_rows.*, this_run.run_id
        from {{ new_rows }} as new_rows cross join {{ ref('runoff', 'this_run') }} as this_run
    )

    select every_run.* replace (
        runs.is_current as is_current,
        coalesce(every_run.valuation_date, runs.valuation_date) as valuation_date
    )
    from every_run
    inner join {{ ref('runoff', 'runs') }} as runs using (run_id)
{%- endmacro %}
