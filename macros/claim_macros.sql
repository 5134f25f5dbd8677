{# Plain Jinja only: runoff.engines.claim_sql renders these for other engines too. #}

{# Months are numbered as year * 12 + month - 1, so January 2024 is 24288. #}
{% macro month_number(date) -%}
    cast(extract(year from {{ date }}) * 12 + extract(month from {{ date }}) - 1 as integer)
{%- endmacro %}

{# Periods count back from the valuation month, so the latest period is always whole. #}
{% macro period_end(month, grain, calendar='parameters') -%}
    ({{ month }} + ({{ calendar }}.valuation_month - {{ month }}) % {{ calendar }}.{{ grain }})
{%- endmacro %}

{# Origins follow the financial year, whatever the valuation month. #}
{% macro origin_start(month, grain, calendar='parameters') -%}
    ({{ month }} - ({{ month }} - {{ calendar }}.fiscal_offset) % {{ calendar }}.{{ grain }})
{%- endmacro %}

{# Months before the valuation, rounded down to whole years. #}
{% macro whole_years_ago(month, valuation_month) -%}
    ({{ valuation_month }} - {{ month }} - ({{ valuation_month }} - {{ month }}) % 12)
{%- endmacro %}

{# A row without a date passes, so that it is reported as an error and not lost. #}
{% macro is_known_by_as_of(parameters) -%}
    coalesce(valuation_date <= (select parameters.as_of from {{ parameters }} as parameters), true)
{%- endmacro %}

{# The usual numbers of months between two valuations. #}
{% macro usual_spans() -%}
    1, 3, 4, 6, 12
{%- endmacro %}

{% macro money(amount) -%}
    cast({{ amount }} as decimal(18, 4))
{%- endmacro %}

{# The integer that claim_steps.detail_changed holds when this detail differs from the claim's previous row. #}
{% macro detail_code(detail) -%}
    {{ {'none': 0, 'segment': 1, 'report_date': 2, 'accident_date': 3}[detail] }}
{%- endmacro %}

{# The integer that claim_steps.accident_fault holds for this fault in the accident date. #}
{% macro accident_fault_code(fault) -%}
    {{ {'none': 0, 'after_report': 1, 'blank': 2}[fault] }}
{%- endmacro %}

{# The FROM clause that placeholder_kind needs. #}
{% macro moves_with_placeholders() -%}
    moves
    cross join parameters
    left join placeholders on moves.segment = placeholders.segment and moves.report_age = placeholders.report_age
{%- endmacro %}

{# The kind of placeholder that a claim's estimate is, 'before' or 'after' a move. It is null for a real estimate.
     nominal  open on nil or a token, with next to nothing paid
     spent    open on nil or a token, after payments
     formula  open on a standard opening amount
   A claim at the cap has no estimate left only because it can cost no more. #}
{% macro placeholder_kind(side) -%}
    {%- set paid = 'moves.paid_' ~ side -%}
    {%- set estimate = 'moves.estimate_' ~ side -%}
    {%- set is_open = "moves.flow in ('open', 'settle')" if side == 'before' else 'moves.is_closed = 0' -%}
    case
        when not ({{ is_open }}) then null
        when {{ paid }} + {{ estimate }} >= parameters.claim_cap then null
        when abs({{ estimate }}) <= coalesce(placeholders.token, 0)
            then case when abs({{ paid }}) <= coalesce(placeholders.token, 0) then 'nominal' else 'spent' end
        when {{ estimate }} in (
            placeholders.formula_1, placeholders.formula_2, placeholders.formula_3, placeholders.formula_4
        ) then 'formula'
    end
{%- endmacro %}

{# The select list of one part of claim_summary. `expressions` holds SQL by column name, and other columns are null.
   DuckDB needs no type on a null, and dbt is slow to parse casts. #}
{% macro summary_columns(part, expressions) -%}
    {%- set columns_by_type = {
        'varchar': ['code', 'segment', 'first_claim', 'last_claim', 'placeholder_before', 'placeholder_after'],
        'integer': [
            'report_origin', 'accident_origin', 'report_month', 'accident_month', 'period', 'day_of_month', 'is_closed',
        ],
        'bigint': ['claims'],
        'decimal(28, 4)': ['paid_before', 'estimate_before', 'paid_after', 'estimate_after'],
    } -%}
    {%- set is_duckdb = target is defined and target.type == 'duckdb' -%}
    '{{ part }}' as part
    {%- for type, names in columns_by_type.items() -%}
        {%- for name in names -%}
            {%- if name in expressions -%}
                , cast({{ expressions[name] }} as {{ type }}) as {{ name }}
            {%- elif is_duckdb -%}
                , null as {{ name }}
            {%- else -%}
                , cast(null as {{ type }}) as {{ name }}
            {%- endif -%}
        {%- endfor -%}
    {%- endfor %}
{%- endmacro %}
