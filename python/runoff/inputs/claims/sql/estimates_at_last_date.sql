-- One row for each line of a ledger that gives only today's case reserves, with no change in the reserve.
-- One more row for each claim that has a case reserve, which sets that reserve up on the file's last date.
with claim_rows as (
    {{ claim_rows }}
),

ledger_lines as (
    {% if has_status %}
        select * from claim_rows
    {% else %}
        -- A claim with no case reserve closes at its last line.
        select
            * replace (
                (
                    valuation_date = max(valuation_date) over whole_claim
                    and abs(sum(estimate) over whole_claim) < {{ half_cent }}
                )::integer as is_closed
            )
        from claim_rows
        window whole_claim as (partition by claim_id)
    {% endif %}
),

end_of_file as (
    select max(greatest(valuation_date, report_date, close_date)) as last_date
    from ledger_lines
),

todays_reserves as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        max(close_date) as close_date,
        sum(estimate) as estimate
    from ledger_lines
    group by claim_id, segment, accident_date, report_date
)

select * replace (0 as estimate)
from ledger_lines

union all by name

select
    todays_reserves.*,
    0 as paid,
    end_of_file.last_date as valuation_date
from todays_reserves cross join end_of_file
where abs(todays_reserves.estimate) >= {{ half_cent }}
