-- One row per row of judgement, or setting, that is in force now or was at the last published valuation.
{% set values = [
    'factor', 'curve', 'fit_from_age', 'fit_to_age', 'attach_age', 'value', 'weight', 'amount', 'ultimate', 'ibnr',
    'loss_ratio', 'hold', 'premium', 'expected_loss_ratio', 'rate', 'share', 'limit', 'correlation', 'tail',
    'average', 'paid', 'exposure', 'expected_loss_cost',
] %}
{% set settings = [
    'tail', 'incurred_tail', 'tail_years', 'tail_fit_from_age', 'tail_fit_to_age', 'tail_attach_age', 'last_n',
    'expected_loss_ratio', 'future_inflation', 'discount_rate', 'handling_expense_rate', 'risk_percentile',
    'correlation', 'claim_cap', 'large_claim', 'state_projection', 'state_window', 'state_min_claims',
    'restate_estimates', 'backtests',
] %}

with both_runs as (
    select true as is_today, settings, assumptions, valuation_date from {{ ref('runoff', 'this_run') }}
    union all
    select false as is_today, settings, assumptions, valuation_date from {{ ref('runoff', 'opening_run') }}
),

-- A row is known by where it applies, which is all of it but its values and its dates.
entries as (
    select
        is_today,
        assumption,
        place,
        reason,
        entry ->> 'segment' as segment,
        entry::varchar as entry,
        list_sort(list_transform(
            list_filter(json_keys(entry), lambda key: key not in {{ values + ['decided_at', 'until'] }}),
            lambda key: key || '=' || (entry ->> key)
        )) as applies_to,
        list_transform({{ values }}, lambda key: entry ->> key) as says
    from {{ rows_in_force('both_runs', 'is_today') }}
    where assumption not in ('inflation_index', 'exchange_rates', 'past_valuations')

    union all by name

    select
        is_today,
        'settings' as assumption,
        json_object(name, settings -> name)::varchar as entry,
        [name] as applies_to,
        [settings ->> name] as says
    from both_runs cross join unnest({{ settings }}) as names (name)
    where (settings ->> name) is not null
),

numbered as (
    select *, row_number() over (partition by is_today, assumption, applies_to order by entry, place) as nth
    from entries
),

today as (
    select * from numbered
    where is_today
),

earlier as (
    select * from numbered
    where not is_today
)

select
    assumption,
    row_number() over (partition by assumption order by applies_to, nth)::integer as number,
    coalesce(today.segment, earlier.segment) as segment,
    case
        when today.entry is null then 'ended'
        when (select count(*) from both_runs) = 1 then 'first valuation'
        when earlier.entry is null then 'new'
        when today.says::varchar != earlier.says::varchar then 'changed'
        else 'unchanged'
    end as status,
    today.entry,
    earlier.entry as earlier_entry,
    coalesce(today.reason, earlier.reason) as reason,
    today.place
from today
full join earlier using (assumption, applies_to, nth)
