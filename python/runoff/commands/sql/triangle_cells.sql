-- One row per segment, origin and delay of one triangle. $1 is the segment, or null for every segment.
-- $2 is the basis. If it is null, each segment has its accident basis, or else its report basis.
with cells as (
    select
        segment,
        origin,
        delay,
        {{ 'basis' if has_basis else "'report' as basis" }},
        {{ column }} as cell_value
    from {{ mart }}
    where {{ condition }}
),

known_cells as (
    select * from cells
    where cell_value is not null and segment = coalesce($1, segment)
)

select
    segment,
    basis,
    origin,
    delay,
    {%- if is_incremental %}
        -- The movement into an origin's first known cell is unknown, unless that cell is at delay 0.
        cell_value::double
        - if(delay = 0, 0, lag(cell_value) over (partition by segment, basis, origin order by delay)) as value
    {%- else %}
        cell_value::double as value
    {%- endif %}
from known_cells
qualify basis = coalesce($2, min(basis) over (partition by segment))
order by all
