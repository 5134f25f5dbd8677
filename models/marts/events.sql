-- One row per thing that has happened to a segment: found in its claims, named in them, or declared.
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
