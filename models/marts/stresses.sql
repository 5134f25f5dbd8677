-- One row per stress: the reserve before and after.
select
    *,
    reserve - base_reserve as change
from {{ valued('stresses') }}
