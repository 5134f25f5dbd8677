-- One row per event, with the largest effect on the reserve first.
select
    segment,
    concat_ws(' ', replace(kind, '_', ' '), name) as event,
    strftime(from_date, '%Y-%m') as from_month,
    status,
    reserve,
    reserve_with,
    reserve_without
from events
order by
    coalesce(abs(reserve_with - reserve_without), reserve) desc nulls last,
    segment asc,
    event asc,
    from_month asc
