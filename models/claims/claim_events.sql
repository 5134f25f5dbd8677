-- One row per claim that the column `event` puts in a catastrophe. Without that column, nothing is read.
with rows_with_event as (
    select claim_id, event_name, valuation_date from {{ staged('history') }}
    where event_name is not null
    union all
    select claim_id, event_name, valuation_date from {{ staged('transactions') }}
    where event_name is not null
)

select
    claim_id,
    max(event_name) as event_name
from rows_with_event
where {{ is_known_by_as_of(ref('runoff', 'claim_parameters')) }}
group by claim_id
