-- One row per segment and assumption: what a stated shift in it would do to the selected reserve.
select
    *,
    row_number() over (partition by segment order by abs(change) desc, assumption asc, shift asc)::integer as rank
from {{ valued('sensitivities') }}
