-- One row per report cohort, delay and state, in the money of the valuation date.
with indexed as (
    select * from {{ ref('runoff', 'real_state_cells') }}
)

{{ state_rows('indexed') }}
