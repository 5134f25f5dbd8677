-- One row for each line of a ledger, with the status and dates of the whole claim in place of the part's.
-- A claim is open while any of its parts is open, and was reported when its first part was reported.
with claim_rows as (
    {{ claim_rows }}
),

part_statuses as (
    select
        *,
        coalesce(
            (close_date <= valuation_date)::integer, last_value(is_closed ignore nulls) over part_lines, 0
        ) as part_is_closed
    from claim_rows
    window part_lines as (partition by claim_id, part order by valuation_date, row_order)
),

part_changes as (
    select
        *,
        -- This is 1 as a part opens and -1 as it closes. A part counts as closed before its first line.
        lag(part_is_closed, 1, 1) over part_lines - part_is_closed as open_parts_change
    from part_statuses
    window part_lines as (partition by claim_id, part order by valuation_date, row_order)
)

select
    * replace (
        (sum(open_parts_change) over claim_to_date = 0)::integer as is_closed,
        if(bool_and(close_date is not null) over whole_claim, max(close_date) over whole_claim, null) as close_date,
        min(report_date) over whole_claim as report_date,
        min(accident_date) over whole_claim as accident_date
    )
from part_changes
window
    whole_claim as (partition by claim_id),
    claim_to_date as (partition by claim_id order by valuation_date)
