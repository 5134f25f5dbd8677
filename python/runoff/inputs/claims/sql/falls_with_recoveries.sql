-- One row: the number of input rows on which a recovery comes in, and the number of those on which paid falls.
-- Spark and PostgreSQL run this too, so keep it to SQL that sqlglot can carry.
{% macro movement(total, is_movement) -%}
    {%- if is_movement -%}
        {{ total }}
    {%- else -%}
        ({{ total }}) - lag({{ total }}) over (partition by claim_id, part order by valuation_date)
    {%- endif -%}
{%- endmacro %}
with claim_rows as (
    {{ claim_rows }}
),

row_movements as (
    select
        {{ movement(paid, paid_is_movement) }} as payment,
        {{ movement(recoveries, recoveries_are_movements) }} as recovery
    from claim_rows
)

select
    count(*) as recoveries,
    sum(case when payment < 0 then 1 else 0 end) as falls
from row_movements
where recovery > 0
