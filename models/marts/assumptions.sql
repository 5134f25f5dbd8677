-- One row per row of the assumption tables, and whether it is in force at this valuation.
select
    entries.*,
    {{ is_in_force('this_run.valuation_date') }} as is_in_force
from {{ rows_of('assumption_files', 'entries', key=none) }} as entries
left join {{ ref('runoff', 'this_run') }} as this_run on true
