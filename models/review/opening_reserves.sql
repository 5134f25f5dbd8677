-- One row per origin of the reserve that the roll-forward opens with. `reserve` is at that date's exchange
-- rates, `exchange_effect` brings it to today's, and the other amounts are at today's.
{{ config(materialized='runoff_table') }}

with earlier as (
    select * from {{ ref('runoff', 'earlier_reserves') }}
),

this_run as (
    select exchange_rates as rates, upper(settings ->> 'reporting_currency') as home
    from {{ ref('runoff', 'this_run') }}
),

-- A stored run has the rates that it used. A recomputed one takes that month's from the table.
listed_rates as (
    select
        upper(entry ->> 'currency') as currency,
        {{ month_number("(entry ->> 'date')::date") }} as opening_month,
        arg_max((entry ->> 'rate')::double, entry ->> 'date') as rate
    from {{ ref('runoff', 'assumptions') }}
    where assumption = 'exchange_rates'
    group by all
),

held as (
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

rated as (
    select
        held.*,
        if(held.is_recomputed, if(currency = this_run.home, 1, listed_rates.rate), held.stored_rate)
        / (this_run.rates ->> currency)::double as rate_then
    from held
    cross join this_run
    left join listed_rates using (currency, opening_month)
),

-- The whole reserve is taken to be in the currencies of its case reserves or, with none, of its payments.
worth_then as (
    select
        segment,
        basis,
        origin_month,
        bool_or(rate_then is null) as lacks_rate,
        sum(paid * coalesce(rate_then, 1) order by currency) / nullif(sum(paid order by currency), 0) as of_paid,
        coalesce(
            sum(case_reserve * coalesce(rate_then, 1) order by currency)
            / nullif(sum(case_reserve order by currency), 0),
            of_paid
        ) as of_reserve
    from rated
    group by all
),

factors as (
    select
        earlier.*,
        coalesce(worth_then.lacks_rate, false) as lacks_rate,
        coalesce(nullif(worth_then.of_reserve, 0), 1) as worth,
        -- A recomputed reserve is at today's rates already.
        if(earlier.source = 'recomputed', 1, 1 / worth) as uplift,
        if(earlier.source = 'recomputed', 1, 1 / coalesce(nullif(worth_then.of_paid, 0), 1)) as paid_uplift
    from earlier left join worth_then using (segment, basis, origin_month)
)

select
    segment,
    basis,
    origin_month,
    opening_month,
    source,
    is_by_time,
    lacks_rate,
    paid * paid_uplift as paid,
    paid * paid_uplift + (incurred - paid) * uplift as incurred,
    reserve * if(source = 'recomputed', worth, 1) as reserve,
    reserve * uplift * (1 - worth) as exchange_effect,
    expected_paid * uplift as expected_paid
from factors
