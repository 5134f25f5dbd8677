-- One row per row of judgement, or setting, that is in force now or was at the last published valuation.
with both_runs as (
    select true as is_this_run, settings, assumptions, valuation_date from {{ ref('runoff', 'this_run') }}
    union all
    select false as is_this_run, settings, assumptions, valuation_date from {{ ref('runoff', 'opening_run') }}
),

run_settings as (
    select
        both_runs.is_this_run,
        declared.setting,
        both_runs.settings -> declared.setting as run_value,
        -- Most settings are listed only once one of the two runs has left the default.
        bool_or(run_value != declared.unlisted_value::json) over (partition by declared.setting) as is_listed
    from both_runs cross join {{ ref('runoff', 'settings') }} as declared
    where declared.is_judgement
),

-- A row is matched to the earlier run's row by its table's key, and has changed if its values differ.
table_entries as (
    select
        is_this_run,
        assumption,
        place,
        reason,
        entry ->> 'segment' as segment,
        entry::varchar as entry,
        list_sort(list_transform(
            list_intersect(json_keys(entry), key_columns), lambda name: name || '=' || (entry ->> name)
        )) as entry_key,
        list_transform(value_columns, lambda name: entry ->> name) as entry_values
    from {{ rows_in_force('both_runs', 'is_this_run') }} as in_force
    inner join {{ ref('runoff', 'assumption_tables') }} using (assumption)
    where is_in_judgement_changes
),

setting_entries as (
    select
        is_this_run,
        'settings' as assumption,
        json_object(setting, run_value)::varchar as entry,
        [setting] as entry_key,
        [run_value ->> '$'] as entry_values
    from run_settings
    where is_listed and (run_value ->> '$') is not null
),

entries as (
    select * from table_entries
    union all by name
    select * from setting_entries
),

-- Several rows may share a key. They are paired with the earlier run's rows in order.
numbered_entries as (
    select
        *,
        row_number() over (partition by is_this_run, assumption, entry_key order by entry, place) as number_in_key
    from entries
),

current_entries as (
    select * from numbered_entries
    where is_this_run
),

earlier_entries as (
    select * from numbered_entries
    where not is_this_run
)

select
    assumption,
    row_number() over (partition by assumption order by entry_key, number_in_key)::integer as number,
    coalesce(current_entries.segment, earlier_entries.segment) as segment,
    case
        when current_entries.entry is null then 'ended'
        when (select count(*) from both_runs) = 1 then 'first valuation'
        when earlier_entries.entry is null then 'new'
        when current_entries.entry_values::varchar != earlier_entries.entry_values::varchar then 'changed'
        else 'unchanged'
    end as status,
    current_entries.entry,
    earlier_entries.entry as earlier_entry,
    coalesce(current_entries.reason, earlier_entries.reason) as reason,
    current_entries.place
from current_entries
full join earlier_entries using (assumption, entry_key, number_in_key)
