-- One row per event in a segment, whether detected in its claims, named in the input, or declared by the actuary.
select
    segment,
    kind,
    name,
    {{ month_end('first_month') }} as from_date,
    {{ month_end('last_month') }} as to_date,
    status,
    is_allowed_for,
    claims,
    reserve,
    reserve_with,
    reserve_without,
    term,
    escalation,
    description,
    source,
    reason
from {{ valued('events') }}
