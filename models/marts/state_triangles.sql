-- One row per report cohort, delay and state, in the money of the day.
with nominal as (
    select * from {{ ref('runoff', 'state_cells') }}
    where not is_indexed
)

{{ state_rows('nominal') }}
