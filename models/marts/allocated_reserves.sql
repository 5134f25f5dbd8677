-- One row per origin and value of report_by. Paid and case reserves come from its claims, and IBNR is allocated.
-- depends_on: {{ ref('runoff', 'claim_summary') }}, {{ ref('runoff', 'this_run') }}
{{ config(materialized='runoff_table') }}

{% set segment_parts, grouped_by = allocation_columns() or [[], []] %}
{% set value_separator = 'chr(9247)' %}  {# runoff.inputs.claims.report_by.JOINER #}

with origins as (
    select *, reserve - coalesce(case_reserve, 0) as to_allocate from {{ ref('runoff', 'reserve_summary') }}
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

    -- An origin with no claims yet is allocated by the claim counts of the whole segment.
    weighted as (
        select
            claim_groups.*,
            this_run.basis,
            greatest(0, case this_run.basis
                when 'incurred' then paid + case_reserve
                when 'case_reserve' then case_reserve
                when 'paid' then paid
                else claims
            end)::decimal(28, 4) as weight
        from claim_groups cross join this_run

        union all by name

        select
            segment,
            origins.origin,
            code,
            sum(claims) as claims,
            0 as weight,
            'claims of the segment' as basis
        from origins anti join claim_groups using (segment, origin)
        inner join claim_groups as segment_groups using (segment)
        group by all
    ),

    shares as (
        select
            segment,
            origin,
            weighted.code,
            coalesce(weighted.paid, 0) as paid,
            if(origins.case_reserve is null, null, coalesce(weighted.case_reserve, 0)) as case_reserve,
            origins.to_allocate,
            if(sum(weighted.weight) over same_origin > 0 or weighted.paid is null, weighted.basis, 'claims')
                as allocated_by,
            coalesce(
                weighted.weight / nullif(sum(weighted.weight) over same_origin, 0),
                weighted.claims / sum(weighted.claims) over same_origin
            ) as share
        from origins inner join weighted using (segment, origin)
        window same_origin as (partition by segment, origin)
    ),

    -- Each amount is rounded to the cent, and the group with the largest share takes the rounding difference.
    allocated as (
        select
            *,
            round(to_allocate * share, 2)::decimal(28, 2) as rounded,
            rounded + if(
                row_number() over (same_origin order by share desc, code asc) = 1,
                to_allocate - sum(rounded) over same_origin,
                0
            ) as allocated_amount
        from shares
        window same_origin as (partition by segment, origin)
    ),

    every_row as (
        select
            *,
            if(case_reserve is null, null, allocated_amount) as ibnr,
            allocated_amount + coalesce(case_reserve, 0) as reserve
        from allocated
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
        {%- if name and loop.length == 1 %}
            segment as {{ quoted(name) }},
        {%- elif name %}
            -- A segment cannot be split if one of its values holds ' / ' itself.
            if(len(split(segment, ' / ')) = {{ loop.length }}, split(segment, ' / ')[{{ loop.index }}], null)
                as {{ quoted(name) }},
        {%- endif %}
    {%- endfor %}
    {%- for name in grouped_by %}
        split(code, {{ value_separator }})[{{ loop.index }}] as {{ quoted(name) }},
    {%- endfor %}
    paid,
    case_reserve,
    ibnr,
    reserve,
    allocated_by
from every_row
