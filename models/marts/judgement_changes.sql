-- One row per row of judgement, or setting, that is in force now or was at the last published valuation.
with both_runs as (
    select true as is_today, settings, assumptions, valuation_date from {{ ref('runoff', 'this_run') }}
    union all
    select false as is_today, settings, assumptions, valuation_date from {{ ref('runoff', 'opening_run') }}
),

run_settings as (
    select
        both_runs.is_today,
        declared.setting,
        both_runs.settings -> declared.setting as run_value,
        -- Most settings are listed only once one of the two runs has left the default.
        bool_or(run_value != declared.unlisted_value::json) over (partition by declared.setting) as is_listed
    from both_runs cross join {{ ref('runoff', 'settings') }} as declared
    where declared.is_judgement
),

-- A row is matched to the earlier run's by its table's key.
entries as (
    select
        is_today,
        assumption,
        place,
        reason,
        entry ->> 'segment' as segment,
        entry::varchar as entry,
        list_sort(list_transform(
            list_intersect(json_keys(entry), key_columns), lambda name: name || '=' || (entry ->> name)
        )) as applies_to,
        list_transform(value_columns, lambda name: entry ->> name) as says
    from {{ rows_in_force('both_runs', 'is_today') }} as in_force
    inner join {{ ref('runoff', 'assumption_tables') }} using (assumption)
    where is_in_judgement_changes

    union all by name

    select
        is_today,
        'settings' as assumption,
        json_object(setting, run_value)::varchar as entry,
        [setting] as applies_to,
        [run_value ->> '$'] as says
    from run_settings
    where is_listed and (run_value ->> '$') is not null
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
