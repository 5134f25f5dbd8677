-- One row per claim that has been seen to pay regularly, with the year end at which that first showed.
-- Years count back from the valuation, so that a backtest knows only of those that had shown by then.
with payments as (
    select
        claim_id,
        period + months_ago - move_age as year_end,
        cast(paid_after - paid_before as double) as amount
    from {{ ref('runoff', 'claim_moves') }}
    where flow = 'open' and paid_after > paid_before
),

years as (
    select
        claim_id,
        year_end,
        count(*) as payments,
        sum(amount) as paid,
        -- The square of their coefficient of variation.
        count(*) * sum(amount * amount) / (sum(amount) * sum(amount)) - 1 as unevenness
    from payments
    group by claim_id, year_end
),

year_on_year as (
    select
        *,
        paid / lag(paid) over claim as last_change,
        lag(paid) over claim / lag(paid, 2) over claim as change_before,
        year_end - lag(year_end, 2) over claim as months_spanned
    from years
    window claim as (partition by claim_id order by year_end)
)

select
    claim_id,
    min(year_end) as regular_from
from year_on_year
where
    -- Much the same in nearly every month; or level instalments; or much the same in three years running.
    (payments >= 10 and unevenness < 0.3 * 0.3)
    or (payments >= 3 and unevenness < 0.05 * 0.05)
    or (months_spanned = 24 and last_change between 0.85 and 1.25 and change_before between 0.85 and 1.25)
group by claim_id
