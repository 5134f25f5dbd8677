-- One row: whether a column seems to name the parts of claims.
-- A claimant comes back at the next date, whereas the name of an extract that was loaded twice does not.
with input_rows as (
    select
        {{ claim_key }} as claim_key,
        {{ date_text }} as date_text,
        {{ candidate_part }} as candidate_part
    from {{ relation }}
),

-- The rows for a claim and date on which the column has more than one value.
differing_rows as (
    select *
    from input_rows
    window same_date as (partition by claim_key, date_text)
    qualify min(candidate_part) over same_date <> max(candidate_part) over same_date
),

recurring_parts as (
    select
        claim_key,
        candidate_part
    from differing_rows
    group by claim_key, candidate_part
    having count(distinct date_text) > 1
)

select count(*) > 0 as names_parts
from recurring_parts
