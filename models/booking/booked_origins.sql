-- One row per origin: from the gross reserve to the booked reserve. This is the only definition of each step.
{{ config(materialized='runoff_table') }}

with this_run as (
    select (settings ->> 'handling_expense_rate')::double as handling_expense_rate
    from {{ ref('runoff', 'this_run') }}
),

treaties as (
    select *, {{ first_day('origin_month') }} as origin from {{ rows_of('reinsurance', 'origins') }}
),

margins as (
    select segment, origin, {{ total('amount') }} as margin from {{ ref('runoff', 'choices') }}
    where kind = 'margin'
    group by all
),

origins as (
    select
        segment,
        origin,
        gross.valuation_date,
        gross.paid as gross_paid,
        gross.case_reserve as gross_case_reserve,
        gross.reserve as gross_reserve,
        coalesce(treaties.net_paid, gross.paid) as net_paid,
        coalesce(treaties.net_case_reserve, gross.case_reserve) as net_case_reserve,
        coalesce(treaties.ceded_reserve, 0) as ceded_reserve,
        gross.reserve - coalesce(treaties.ceded_reserve, 0) as net_reserve,
        gross.present_value - gross.reserve as gross_discount,
        -- Half of the work on a claim is done when it is opened.
        gross.reserve - coalesce(gross.case_reserve, 0) / 2 as handling_base,
        coalesce(margins.margin, 0) as margin,
        coalesce(excess.case_reserve, 0) - coalesce(treaties.ceded_above_cap, 0) as above_cap
    from {{ ref('runoff', 'reserve_summary') }} as gross
    left join treaties using (segment, origin)
    left join margins using (segment, origin)
    left join {{ ref('runoff', 'excess') }} as excess using (segment, basis, origin)
    where gross.reserve is not null
),

segments as (
    select
        segment,
        {{ total('handling_base') }} > 0 as has_handling_expense,
        coalesce({{ total('gross_discount') }} / nullif({{ total('gross_reserve') }}, 0), 0) as discount_share,
        coalesce({{ total('net_reserve') }} / nullif({{ total('gross_reserve') }}, 0), 1) as net_share,
        {{ total('abs(net_reserve)') }} as absolute_net_reserve,
        count(*) as origin_count
    from origins
    group by segment
)

select
    origins.* exclude (gross_discount, handling_base),
    if(segments.has_handling_expense, this_run.handling_expense_rate * origins.handling_base, 0)
        as handling_expense,
    origins.gross_discount * coalesce(origins.net_reserve / nullif(origins.gross_reserve, 0), 1)
    + handling_expense * segments.discount_share as discount,
    coalesce(shares.gross_margin, 0) * segments.net_share
    * coalesce(abs(origins.net_reserve) / nullif(segments.absolute_net_reserve, 0), 1 / segments.origin_count)
        as risk_margin,
    origins.net_reserve + handling_expense + discount + risk_margin + origins.margin + origins.above_cap
        as booked_reserve
from origins
cross join this_run
inner join segments using (segment)
left join {{ rows_of('total_range', 'shares', key=none) }} as shares using (segment)
