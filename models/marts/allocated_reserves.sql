-- One row per origin and value of report_by. Paid and case reserves are its claims' own, and IBNR is shared.
-- depends_on: {{ ref('runoff', 'claim_summary') }}, {{ ref('runoff', 'this_run') }}
{{ config(materialized='runoff_table') }}

{% set segment_parts, grouped_by = allocation_columns() or [[], []] %}
with origins as (
    select *, reserve - coalesce(case_reserve, 0) as to_share from {{ ref('runoff', 'reserve_summary') }}
),

{% if grouped_by %}
    claim_groups as (
        select
            segment,
            {{ first_day('accident_origin') }} as origin,
            code,
            claims,
            paid_after::double as paid,
            estimate_after::double as case_reserve
        from {{ ref('runoff', 'claim_summary') }}
        where part = 'group'
    ),

    this_run as (
        select settings ->> 'allocate_by' as basis from {{ ref('runoff', 'this_run') }}
    ),

    -- An origin with no claims yet goes as the whole segment's do.
    sized as (
        select
            claim_groups.*,
            this_run.basis,
            greatest(0, case this_run.basis
                when 'incurred' then paid + case_reserve
                when 'case_reserve' then case_reserve
                when 'paid' then paid
                else claims
            end)::decimal(28, 4) as size
        from claim_groups cross join this_run

        union all by name

        select segment, origins.origin, code, sum(claims) as claims, 0 as size, 'claims of the segment' as basis
        from origins anti join claim_groups using (segment, origin)
        inner join claim_groups as others using (segment)
        group by all
    ),

    shared as (
        select
            segment,
            origin,
            sized.code,
            coalesce(sized.paid, 0) as paid,
            0 * origins.case_reserve + coalesce(sized.case_reserve, 0) as case_reserve,
            origins.to_share,
            if(sum(sized.size) over one_origin > 0 or sized.paid is null, sized.basis, 'claims') as allocated_by,
            coalesce(
                sized.size / nullif(sum(sized.size) over one_origin, 0),
                sized.claims / sum(sized.claims) over one_origin
            ) as share
        from origins inner join sized using (segment, origin)
        window one_origin as (partition by segment, origin)
    ),

    -- Each is rounded to the cent, and the largest takes what that leaves.
    allocated as (
        select
            *,
            round(to_share * share, 2)::decimal(28, 2) as rounded,
            rounded + if(
                row_number() over (one_origin order by share desc, code asc) = 1,
                to_share - sum(rounded) over one_origin,
                0
            ) as own
        from shared
        window one_origin as (partition by segment, origin)
    ),

    every_row as (
        select *, own + 0 * case_reserve as ibnr, own + coalesce(case_reserve, 0) as reserve from allocated
    )
{% else %}
    every_row as (
        select *, null::varchar as allocated_by from origins
    )
{% endif %}

select
    segment,
    origin,
    {%- for name in segment_parts %}
        {%- if name %}
            -- A value that holds the joiner itself cannot be told apart.
            if(len(split(segment, ' / ')) = {{ loop.length }} or {{ loop.length }} = 1, {{
                'segment' if loop.length == 1 else "split(segment, ' / ')[" ~ loop.index ~ ']'
            }}, null) as {{ quoted(name) }},
        {%- endif %}
    {%- endfor %}
    {%- for name in grouped_by %}
        split(code, chr(9247))[{{ loop.index }}] as {{ quoted(name) }},
    {%- endfor %}
    paid,
    case_reserve,
    ibnr,
    reserve,
    allocated_by
from every_row
