-- One row for each line of a ledger that has today's status on every line, with the status as it was then.
with claim_rows as (
    {{ claim_rows }}
),

-- A part closed when its case reserve last moved or, if it had no case reserve, at its last line.
with_closing_dates as (
    select
        *,
        coalesce(
            max(valuation_date) filter (where abs(estimate) > {{ half_cent }}) over whole_part,
            max(valuation_date) over whole_part
        ) as implied_close_date
    from claim_rows
    window whole_part as (partition by claim_id, part)
)

select
    * exclude (implied_close_date) replace (
        if(is_closed = 1 and close_date is null and valuation_date < implied_close_date, 0, is_closed) as is_closed
    )
from with_closing_dates
