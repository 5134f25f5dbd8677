-- One row: the number of claims whose rows differ in their report_by values, and an example.
-- Spark and PostgreSQL run this too, so keep it to SQL that sqlglot can carry.
with claim_rows as (
    {{ claim_rows }}
),

claims_in_several_groups as (
    select claim_id
    from claim_rows
    group by claim_id
    having min(report_group) <> max(report_group)
)

select
    count(*) as claims,
    min(claim_id) as example
from claims_in_several_groups
