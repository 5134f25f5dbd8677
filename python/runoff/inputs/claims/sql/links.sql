-- One row for each claim number that belongs to a joined claim, with the joined claim's number, segment and dates.
-- Where previous_claim_id leads round in a circle, newest_claim_id is null.
{# A column of whole numbers that has blanks is often stored with decimals, so 17.0 is claim 17. #}
{% macro plain_number(number) -%}
    regexp_replace({{ number }}, '^(\d+)\.0$', '\1')
{%- endmacro %}
with recursive claim_rows as (
    {{ claim_rows }}
),

canonical_rows as (
    {{ canonical_rows }}
),

stated_links as (
    select
        claim_id,
        max(previous_claim_id) as previous_claim_id
    from claim_rows
    where {{ plain_number("previous_claim_id") }} <> {{ plain_number("claim_id") }}
    group by claim_id
),

linked_numbers as (
    select {{ plain_number("unnest([claim_id, previous_claim_id])") }} as claim_number
    from stated_links
),

linked_rows as (
    select
        *,
        valuation_date = min(valuation_date) over (partition by claim_id) as is_first_date
    from canonical_rows
    where
        {{ plain_number("claim_id") }} in (select linked_numbers.claim_number from linked_numbers)
        and valuation_date <= '{{ as_of }}'
),

-- A claim that has a blank paid, or two different rows for one date of a history, is left unjoined.
-- The audit then reports that fault.
linked_claims as (
    select
        claim_id,
        min(valuation_date) as first_date,
        max(valuation_date) as last_date,
        {% if is_ledger %}
            sum(paid) filter (where is_first_date) as first_paid,
            sum(paid) as last_paid,
            sum(estimate) as last_estimate,
        {% else %}
            arg_min(paid, valuation_date) as first_paid,
            arg_max(paid, valuation_date) as last_paid,
            arg_max(estimate, valuation_date) as last_estimate,
        {% endif %}
        arg_max(segment, valuation_date) as segment,
        min(accident_date) as accident_date,
        min(report_date) as report_date,
        max(close_date) as close_date
    from linked_rows
    group by claim_id
    {% if is_ledger %}
        having count(paid) = count(*)
    {% else %}
        having
            count(paid) = count(*)
            and count(distinct row(valuation_date, paid, estimate, is_closed)) = count(distinct valuation_date)
    {% endif %}
),

-- One row for each old claim. Where several claims took over from it, the first of them continues it.
handovers as (
    select
        old_claim.claim_id as old_claim_id,
        new_claim.claim_id as new_claim_id,
        new_claim.first_date as handover_date,
        old_claim.last_paid as old_last_paid,
        new_claim.first_paid as new_first_paid
    from stated_links
    inner join linked_claims as new_claim on stated_links.claim_id = new_claim.claim_id
    inner join linked_claims as old_claim
        on
            {{ plain_number("stated_links.previous_claim_id") }}
            = {{ plain_number("old_claim.claim_id") }}
    qualify row_number() over (partition by old_claim.claim_id order by new_claim.first_date, new_claim.claim_id) = 1
),

-- Some systems open the new claim with the old claim's paid, and leave that paid on the old claim too.
-- The sign is that over 90% of new claims start with at least the old paid, and the median gap is under 5%.
book_practice as (
    select
        coalesce(
            avg((new_first_paid > old_last_paid - {{ half_cent }})::integer) > 0.9
            and median(abs(new_first_paid / old_last_paid - 1)) < 0.05,
            false
        ) as brings_paid_forward
    from handovers
    where old_last_paid > 0
),

-- Start at each claim that nothing took over from, and follow its numbers back.
chains as (
    select
        new_claim_id as claim_id,
        new_claim_id as newest_claim_id,
        0 as numbers_back
    from handovers
    where new_claim_id not in (select later.old_claim_id from handovers as later)

    union all

    select
        handovers.old_claim_id,
        chains.newest_claim_id,
        chains.numbers_back + 1
    from handovers
    inner join chains on handovers.new_claim_id = chains.claim_id
    where chains.numbers_back < {{ most_numbers }}
)

select
    linked_claims.claim_id,
    chains.newest_claim_id,
    chains.numbers_back,
    linked_claims.first_date,
    linked_claims.last_estimate,
    outgoing.new_claim_id as successor_claim_id,
    outgoing.handover_date,
    if(abs(linked_claims.last_estimate) < {{ half_cent }}, linked_claims.last_date, null) as release_date,
    if(book_practice.brings_paid_forward, coalesce(incoming.old_last_paid, 0), 0) as paid_brought_forward,
    arg_min(linked_claims.segment, chains.numbers_back) over joined_claim as segment,
    min(linked_claims.accident_date) over joined_claim as accident_date,
    min(linked_claims.report_date) over joined_claim as report_date,
    first(linked_claims.close_date order by chains.numbers_back) over joined_claim as close_date
from linked_claims
cross join book_practice
left join chains on linked_claims.claim_id = chains.claim_id
left join handovers as outgoing on linked_claims.claim_id = outgoing.old_claim_id
left join handovers as incoming on linked_claims.claim_id = incoming.new_claim_id
where outgoing.old_claim_id is not null or incoming.old_claim_id is not null
window joined_claim as (partition by chains.newest_claim_id)
