-- One row per origin of the reserve that the roll-forward opens with. `reserve` is at that date's exchange
-- rates, `exchange_effect` brings it to today's, and the other amounts are at today's.
{{ config(materialized='runoff_table') }}

with earlier as (
    select * from {{ ref('runoff', 'earlier_reserves') }}
),

this_run as (
    select exchange_rates as rates, upper(settings ->> 'reporting_currency') as reporting_currency
    from {{ ref('runoff', 'this_run') }}
),

-- A stored run has the rates that it used. A recomputed reserve takes that month's rates from the table.
listed_rates as (
    select
        upper(entry ->> 'currency') as currency,
        {{ month_number("(entry ->> 'date')::date") }} as opening_month,
        arg_max((entry ->> 'rate')::double, entry ->> 'date') as rate
    from {{ ref('runoff', 'assumptions') }}
    where assumption = 'exchange_rates'
    group by all
),

by_currency as (
    select
        earlier.segment,
        earlier.basis,
        earlier.origin_month,
        earlier.opening_month,
        shares.share_name as currency,
        (earlier.exchange_rates ->> shares.share_name)::double as stored_rate,
        earlier.source = 'recomputed' as is_recomputed,
        sum(shares.payments)::double as paid,
        abs(sum(shares.estimate_change))::double as case_reserve
    from earlier
    inner join {{ ref('runoff', 'split_movements') }} as shares
        on
            earlier.segment = shares.segment and earlier.opening_month >= shares.period
            and earlier.origin_month = if(earlier.basis = 'report', shares.report_origin, shares.accident_origin)
    where shares.split_by = 'currency'
    group by all
),

-- rate_ratio is the opening's exchange rate over today's. If a euro was 0.80 and is now 0.90, it is 0.80 / 0.90.
with_rates as (
    select
        by_currency.*,
        case
            when not by_currency.is_recomputed then by_currency.stored_rate
            when currency = this_run.reporting_currency then 1
            else listed_rates.rate
        end / (this_run.rates ->> currency)::double as rate_ratio
    from by_currency
    cross join this_run
    left join listed_rates using (currency, opening_month)
),

-- The whole reserve is taken to be in the currencies of its case reserves or, if it has none, of its payments.
average_ratios as (
    select
        segment,
        basis,
        origin_month,
        bool_or(rate_ratio is null) as lacks_rate,
        sum(paid * coalesce(rate_ratio, 1) order by currency)
        / nullif(sum(paid order by currency), 0) as paid_rate_ratio,
        coalesce(
            sum(case_reserve * coalesce(rate_ratio, 1) order by currency)
            / nullif(sum(case_reserve order by currency), 0),
            paid_rate_ratio
        ) as reserve_rate_ratio
    from with_rates
    group by all
),

factors as (
    select
        earlier.*,
        coalesce(average_ratios.lacks_rate, false) as lacks_rate,
        coalesce(nullif(average_ratios.reserve_rate_ratio, 0), 1) as rate_ratio,
        -- A recomputed reserve is at today's rates already.
        if(earlier.source = 'recomputed', 1, 1 / rate_ratio) as reserve_to_today,
        if(earlier.source = 'recomputed', 1, 1 / coalesce(nullif(average_ratios.paid_rate_ratio, 0), 1))
            as paid_to_today
    from earlier left join average_ratios using (segment, basis, origin_month)
)

select
    segment,
    basis,
    origin_month,
    opening_month,
    source,
    is_by_time,
    lacks_rate,
    paid * paid_to_today as paid,
    paid * paid_to_today + (incurred - paid) * reserve_to_today as incurred,
    reserve * if(source = 'recomputed', rate_ratio, 1) as reserve,
    reserve * reserve_to_today * (1 - rate_ratio) as exchange_effect,
    expected_paid * reserve_to_today as expected_paid
from factors
