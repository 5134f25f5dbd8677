-- One row per segment: the input's rows and money beside the triangles'.
with input_triangles as (
    select
        segment,
        count(*) as cells,
        arg_max(paid, period) as paid,
        arg_max(incurred - paid, period) as case_reserve
    from {{ rows_of('intake', 'triangle', key=none) }}
    group by segment, origin_month
),

-- A ledger's totals are the sum of its rows, and a history's totals are the sum of each claim's last row.
-- If a claim changed segment, each row counts in the segment that it names, and the money in the latest segment.
inputs as (
    select
        segment,
        input_rows,
        claims as input_claims,
        coalesce(if(any_segment_changed, null, ledger_paid), latest_paid, 0) as input_paid,
        coalesce(if(any_segment_changed, null, ledger_estimate), latest_estimate, 0) as input_estimate,
        excess_paid,
        excess_estimate
    from {{ ref('runoff', 'control_totals') }}

    union all by name

    select
        segment,
        sum(cells) as input_rows,
        {{ total('paid') }} as input_paid,
        {{ total('case_reserve') }} as input_estimate
    from input_triangles
    group by segment
),

latest_diagonal as (
    select
        segment,
        arg_max(paid, delay) as paid,
        arg_max(case_reserve, delay) as case_reserve,
        arg_max(reported_count, delay) as claims
    from {{ ref('runoff', 'triangles') }}
    group by segment, basis, origin
    qualify basis = min(basis) over (partition by segment)
),

in_triangles as (
    select
        segment,
        sum(claims) as claims,
        {{ total('paid') }} as paid,
        {{ total('case_reserve') }} as case_reserve
    from latest_diagonal
    group by segment
),

compared as (
    select
        segment,
        inputs.input_rows::bigint as input_rows,
        inputs.input_claims::bigint as input_claims,
        in_triangles.claims::bigint as triangle_claims,
        inputs.input_paid::double as input_paid,
        coalesce(inputs.excess_paid, 0)::double as excess_paid,
        in_triangles.paid as triangle_paid,
        inputs.input_estimate::double as input_case_reserve,
        coalesce(inputs.excess_estimate, 0)::double as excess_case_reserve,
        in_triangles.case_reserve as triangle_case_reserve
    from inputs
    full join in_triangles using (segment)
)

-- Adding zero turns -0.0 into 0.0.
select
    *,
    round(coalesce(input_paid, 0) - excess_paid - coalesce(triangle_paid, 0), 2) + 0
        as paid_difference,
    round(coalesce(input_case_reserve, 0) - excess_case_reserve - coalesce(triangle_case_reserve, 0), 2) + 0
        as case_reserve_difference
from compared
