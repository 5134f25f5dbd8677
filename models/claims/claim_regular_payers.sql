-- One row per claim that has been seen to pay regularly, with the year end at which that first showed.
-- Years count back from the valuation, so that a backtest knows only of those that had shown by then.
with payments as (
    select
        claim_id,
        period,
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
        max(period) - min(period) as months_apart,
        -- The square of their coefficient of variation.
        count(*) * sum(amount * amount) / (sum(amount) * sum(amount)) - 1 as unevenness
    from payments
    group by claim_id, year_end
),

year_on_year as (
    select
        *,
        least(paid / lag(paid) over claim, lag(paid) over claim / lag(paid, 2) over claim) as least_change,
        greatest(paid / lag(paid) over claim, lag(paid) over claim / lag(paid, 2) over claim) as most_change,
        payments + lag(payments) over claim + lag(payments, 2) over claim as payments_in_three,
        year_end - lag(year_end, 2) over claim as months_in_three
    from years
    window claim as (partition by claim_id order by year_end)
)

select
    claim_id,
    min(year_end) as regular_from
from year_on_year
where
    -- In one year: much the same in nearly every month, or level instalments.
    (payments >= 10 and unevenness < 0.3 * 0.3)
    or (payments >= 3 and months_apart >= 8 and unevenness < 0.035 * 0.035)
    -- In three years running: much the same total from many payments, or a level one from any number.
    or (months_in_three = 24 and payments_in_three >= 33 and least_change > 0.85 and most_change < 1.25)
    or (months_in_three = 24 and least_change > 0.98 and most_change < 1.1)
group by claim_id
