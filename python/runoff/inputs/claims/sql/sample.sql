-- For each amount, some input rows on which that amount is not nil. A row may come more than once.
-- Spark and PostgreSQL run this too, so keep it to SQL that sqlglot can carry.
with claim_rows as (
    {{ claim_rows }}
),

{% for amount in amounts %}
    sample_of_{{ amount }} as (
        select {{ amounts | join(", ") }}
        from claim_rows
        where {{ amount }} <> 0
        limit {{ sample_rows }}
    ){{ "," if not loop.last }}
{% endfor %}

{% for amount in amounts %}
    select * from sample_of_{{ amount }}
    {{ "union all" if not loop.last }}
{% endfor %}
