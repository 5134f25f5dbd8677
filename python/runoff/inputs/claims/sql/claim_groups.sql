-- One row for each claim, with the report_by values of its latest row.
-- Other engines run this too, and `runoff export-sql` prints it, so keep it to SQL that sqlglot can carry.
with claim_rows as (
    {{ claim_rows }}
),

ranked_rows as (
    select
        claim_id,
        report_group,
        row_number() over (
            partition by claim_id order by coalesce(valuation_date, report_date) desc, report_group asc
        ) as recency
    from claim_rows
    where coalesce(valuation_date, report_date) <= cast('{{ as_of }}' as date)
)

select
    claim_id,
    report_group as code,
    {{ column_names }} as column_names
from ranked_rows
where recency = 1
