-- One row for each event name and accident month, with its number of claims. Unnamed claims have rows too.
-- Spark and PostgreSQL run this too, so keep it to SQL that sqlglot can carry.
with claim_rows as (
    {{ claim_rows }}
),

event_of_claim as (
    select
        max(event_name) as event_name,
        max(extract(year from accident_date) * 12 + extract(month from accident_date)) as accident_month
    from claim_rows
    group by claim_id
)

select
    event_name,
    accident_month,
    count(*) as claims
from event_of_claim
group by event_name, accident_month
