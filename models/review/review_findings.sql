-- One row per segment whose movements since the last valuation cannot be shown in full.
{{ config(materialized='runoff_view') }}

with spans as (
    select
        *,
        {{ month_end('opening_month') }} as opening_date
    from {{ ref('runoff', 'review_spans') }}
    inner join {{ ref('runoff', 'calendars') }} using (segment)
    where years_ago = 0
)

select
    'info' as severity,
    'opening_not_in_input' as code,
    format(
        'The input has no position at {}. Actual against expected has only what a run stored at that date, '
        || 'and no claim is listed behind it.', opening_date
    ) as message,
    segment
from spans
where not is_in_input

union all

select
    'warning' as severity,
    'movers_not_ranked' as code,
    format(
        'The claims listed as moving since {0} may not be the largest, though the totals are right. '
        || 'Set opening_date to {0} to rank them over that span.', opening_date
    ) as message,
    segment
from spans
where
    is_in_input and has_claims = 1
    and closing_month - opening_month not in ({{ usual_spans() }})
    and opening_month is distinct from (
        select reduced_with.opening_month from {{ ref('runoff', 'reduced_with') }} as reduced_with
    )
