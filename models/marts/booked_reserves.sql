-- One row per segment: from the gross reserve to the one that is booked.
with this_run as (
    select (settings ->> 'handling_expense_rate')::double as rate from {{ ref('runoff', 'this_run') }}
),

origins as (
    select
        gross.*,
        coalesce(net.ceded_reserve, 0) as ceded_reserve,
        coalesce(net.net_reserve / nullif(gross.reserve, 0), 1) as net_share
    from {{ ref('runoff', 'reserve_summary') }} as gross
    left join {{ ref('runoff', 'net_reserves') }} as net using (segment, origin)
    where gross.reserve is not null
),

segments as (
    select
        segment,
        {{ total('reserve') }} as gross_reserve,
        {{ total('ceded_reserve') }} as ceded_reserve,
        -- Half of the work on a claim is done when it is opened.
        {{ total('reserve - coalesce(case_reserve, 0) / 2') }} as to_handle,
        {{ total('present_value - reserve') }} as gross_discount,
        {{ total('(present_value - reserve) * net_share') }} as net_discount
    from origins
    group by segment
),

margins as (
    select segment, round({{ total('amount') }}, 6) as amount from {{ ref('runoff', 'choices') }}
    where kind = 'margin'
    group by segment
)

select
    segment,
    segments.gross_reserve,
    segments.ceded_reserve,
    segments.gross_reserve - segments.ceded_reserve as net_reserve,
    this_run.rate * greatest(segments.to_handle, 0) as handling_expense,
    segments.net_discount + handling_expense * coalesce(segments.gross_discount / nullif(segments.gross_reserve, 0), 0)
        as discount,
    coalesce(shares.gross_margin * coalesce(net_reserve / nullif(segments.gross_reserve, 0), 1), 0) as risk_margin,
    net_reserve + handling_expense + discount + risk_margin + coalesce(margins.amount, 0) as booked_reserve,
    coalesce(margins.amount, 0) as margin
from segments
cross join this_run
left join margins using (segment)
left join {{ rows_of('total_range', 'shares', key=none) }} as shares using (segment)
