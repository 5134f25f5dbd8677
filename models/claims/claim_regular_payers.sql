-- One row per claim that has been seen to pay regularly, with the year end at which that first showed.
-- Years count back from the valuation, so that a backtest knows only of the payers that had shown by its date.
-- A claim must pass one of four tests. A variation is the coefficient of variation of a year's payments,
-- and a change is the ratio of a year's total to that of the year before.
{% set monthly = {'min_payments': 10, 'max_variation': 0.3} %}
{% set instalments = {'min_payments': 3, 'min_months_apart': 8, 'max_variation': 0.035} %}
{% set steady_years = {'min_payments': 33, 'min_change': 0.85, 'max_change': 1.25} %}
{% set level_years = {'min_change': 0.98, 'max_change': 1.1} %}

with payments as (
    select
        claim_id,
        period,
        period + months_ago - move_age as year_end,
        cast(paid_after - paid_before as double) as amount
    from {{ ref('runoff', 'claim_moves') }}
    where flow = 'open' and paid_after > paid_before
),

yearly_totals as (
    select
        claim_id,
        year_end,
        count(*) as payments,
        sum(amount) as paid,
        max(period) - min(period) as months_apart,
        count(*) * sum(amount * amount) / (sum(amount) * sum(amount)) - 1 as variation_squared
    from payments
    group by claim_id, year_end
),

year_on_year as (
    select
        *,
        least(paid / lag(paid) over claim, lag(paid) over claim / lag(paid, 2) over claim) as min_change,
        greatest(paid / lag(paid) over claim, lag(paid) over claim / lag(paid, 2) over claim) as max_change,
        payments + lag(payments) over claim + lag(payments, 2) over claim as payments_in_three_years,
        year_end - lag(year_end, 2) over claim as months_since_first_year
    from yearly_totals
    window claim as (partition by claim_id order by year_end)
)

select
    claim_id,
    min(year_end) as regular_from
from year_on_year
where
    -- In one year, the claim paid much the same in nearly every month.
    (
        payments >= {{ monthly.min_payments }}
        and variation_squared < {{ monthly.max_variation }} * {{ monthly.max_variation }}
    )
    -- In one year, it paid level instalments.
    or (
        payments >= {{ instalments.min_payments }}
        and months_apart >= {{ instalments.min_months_apart }}
        and variation_squared < {{ instalments.max_variation }} * {{ instalments.max_variation }}
    )
    -- In three years running, it paid much the same total in many payments.
    or (
        months_since_first_year = 24
        and payments_in_three_years >= {{ steady_years.min_payments }}
        and min_change > {{ steady_years.min_change }}
        and max_change < {{ steady_years.max_change }}
    )
    -- In three years running, it paid a level total in any number of payments.
    or (
        months_since_first_year = 24
        and min_change > {{ level_years.min_change }}
        and max_change < {{ level_years.max_change }}
    )
group by claim_id
