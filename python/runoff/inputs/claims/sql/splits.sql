-- One row of claim_summary for each currency or component, segment, pair of origins and month,
-- with that month's movements in paid and in case reserves.
{% macro month_number(date) -%}
    (year({{ date }}) * 12 + month({{ date }}) - 1)
{%- endmacro %}
with claim_rows as (
    {{ claim_rows }}
),

dated_rows as materialized (
    select * replace (coalesce(valuation_date, report_date) as valuation_date)
    from claim_rows
    where coalesce(valuation_date, report_date) <= '{{ as_of }}'
),

latest_of_parts as (
    select
        claim_id,
        max(valuation_date) as last_date,
        arg_max(segment, valuation_date) as segment,
        arg_max(report_date, valuation_date) as report_date,
        arg_max(accident_date, valuation_date) as accident_date
    from dated_rows
    group by claim_id, part
),

claim_months as (
    select
        claim_id,
        arg_max(segment, last_date) as segment,
        {{ month_number("min(report_date)") }} as report_month,
        {{ month_number("min(least(accident_date, report_date))") }} as accident_month
    from latest_of_parts
    group by claim_id
),

-- Every amount counts from the date of its row. A balance is then taken back at the date of the next row.
movements as (
    {% for term in terms %}
        select
            claim_id,
            '{{ term.split }}' as split,
            {{ term.code }} as code,
            '{{ term.measure }}' as measure,
            valuation_date as movement_date,
            {{ term.sign }} * coalesce({{ term.amount }}, 0)::decimal(28, 4) as movement
        from dated_rows
        {% if term.is_balance %}
            union all
            select
                claim_id,
                '{{ term.split }}' as split,
                {{ term.code }} as code,
                '{{ term.measure }}' as measure,
                lead(valuation_date) over (
                    partition by claim_id, part order by valuation_date, row_order
                ) as movement_date,
                -({{ term.sign }} * coalesce({{ term.amount }}, 0)::decimal(28, 4)) as movement
            from dated_rows
            {% if is_ledger %}
                -- In a ledger, a blank balance has not moved.
                where {{ term.amount }} is not null
            {% endif %}
        {% endif %}
        {{ "union all" if not loop.last }}
    {% endfor %}
)

select
    split as part,
    code,
    segment,
    report_month - (report_month - {{ fiscal_offset }}) % {{ origin_months }} as report_origin,
    accident_month - (accident_month - {{ fiscal_offset }}) % {{ origin_months }} as accident_origin,
    {{ month_number("movement_date") }} as period,
    sum(movement) filter (where measure = 'paid') as paid_after,
    sum(movement) filter (where measure = 'estimate') as estimate_after
from movements
inner join claim_months using (claim_id)
where movement_date is not null
group by all
