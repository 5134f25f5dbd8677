-- One row for each claim and date of a history, with the claim's parts added up.
-- A part holds its position until its next row, so it is the changes that are added up.
with claim_rows as (
    {{ claim_rows }}
),

part_changes as (
    select
        *,
        (coalesce(paid, 0) - coalesce(lag(paid) over part_rows, 0))::decimal(28, 6) as paid_change,
        (coalesce(estimate, 0) - coalesce(lag(estimate) over part_rows, 0))::decimal(28, 6) as estimate_change,
        -- This is 1 as a part opens and -1 as it closes. A part counts as closed before its first row.
        lag(is_closed, 1, 1) over part_rows - is_closed as open_parts_change
    from claim_rows
    window part_rows as (partition by claim_id, part order by valuation_date, row_order)
),

claim_changes as (
    select
        claim_id,
        segment,
        valuation_date,
        min(accident_date) as accident_date,
        min(report_date) as report_date,
        max(event_name) as event_name,
        sum(open_parts_change) as open_parts_change,
        sum(paid_change) as paid_change,
        sum(estimate_change) as estimate_change,
        count(is_closed) = count(*) as has_status,
        count(paid) = count(*) as has_paid,
        bool_and(estimate is not null or is_closed = 1) as has_estimate
    from part_changes
    group by claim_id, segment, valuation_date
)

-- A blank in any part makes the claim's value blank, for the audit to find.
select
    claim_id,
    segment,
    valuation_date,
    null::date as close_date,
    min(accident_date) over whole_claim as accident_date,
    min(report_date) over whole_claim as report_date,
    event_name,
    if(has_status, (sum(open_parts_change) over claim_to_date = 0)::integer, null) as is_closed,
    if(has_paid, sum(paid_change) over claim_to_date, null)::double as paid,
    if(has_estimate, sum(estimate_change) over claim_to_date, null)::double as estimate
from claim_changes
window
    whole_claim as (partition by claim_id),
    claim_to_date as (partition by claim_id order by valuation_date)
