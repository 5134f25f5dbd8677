-- One row for each line of a ledger, with each claim joined to the claims that it took over from.
-- Further lines cancel what a handover would otherwise count twice.
with unjoined_rows as (
    {{ canonical_rows }}
),

links as (
    {{ links }}
),

linked_lines as (
    select
        links.newest_claim_id as claim_id,
        links.segment,
        links.accident_date,
        links.report_date,
        links.close_date,
        links.handover_date,
        links.release_date,
        unjoined_rows.event_name,
        unjoined_rows.valuation_date,
        unjoined_rows.is_closed,
        unjoined_rows.paid,
        unjoined_rows.estimate,
        valuation_date >= links.handover_date - interval {{ handover_months }} month as is_handing_over
    from unjoined_rows
    inner join links on unjoined_rows.claim_id = links.claim_id
),

-- As an old claim is handed over, its status and the release of its case reserve are ignored.
counted_lines as (
    select
        * replace (
            if(is_handing_over, null, is_closed) as is_closed,
            if(is_handing_over and valuation_date >= least(release_date, handover_date), 0, estimate) as estimate
        )
    from linked_lines
),

-- Whatever the old claim still held is released as the new claim begins.
reserve_releases as (
    select
        claim_id,
        segment,
        accident_date,
        report_date,
        close_date,
        handover_date as valuation_date,
        0 as paid,
        -sum(estimate::decimal(28, 6)) as estimate
    from counted_lines
    where handover_date is not null
    group by claim_id, segment, accident_date, report_date, close_date, handover_date
),

-- Paid that the new claim brought forward has been counted on the old claim already.
paid_reversals as (
    select
        newest_claim_id as claim_id,
        segment,
        accident_date,
        report_date,
        close_date,
        first_date as valuation_date,
        -paid_brought_forward as paid,
        0 as estimate
    from links
    where paid_brought_forward <> 0
),

joined_rows as (
    select * from counted_lines
    union all by name
    select * from reserve_releases
    union all by name
    select * from paid_reversals
)

select
    {{ key_columns }},
    paid::double as paid,
    estimate::double as estimate
from unjoined_rows
anti join links using (claim_id)

union all

select
    {{ key_columns }},
    paid::double as paid,
    estimate::double as estimate
from joined_rows
