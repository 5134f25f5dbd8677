{# Plain Jinja only: runoff.engines.claim_sql renders these for other engines too. #}

{% macro month_number(date) -%}
    cast(extract(year from {{ date }}) * 12 + extract(month from {{ date }}) - 1 as integer)
{%- endmacro %}

{# Periods count back from the valuation month, so the latest one is always whole. #}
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

{# A row without a date is kept, so that it is refused and not lost. #}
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

{% macro beside_placeholders() -%}
    moves
    cross join parameters
    left join placeholders on moves.segment = placeholders.segment and moves.report_age = placeholders.report_age
{%- endmacro %}

{# Whether a move's estimate, before or after, only holds the place of a real one:
     nominal  open on nil or a token, with next to nothing paid
     spent    open on nil or a token, after payments
     formula  open on a standard opening amount
   A claim at the cap has no estimate left only because it can cost no more. #}
{% macro placeholder(side) -%}
    {%- set paid, estimate = 'moves.paid_' ~ side, 'moves.estimate_' ~ side -%}
    case
        when not ({{ "moves.flow in ('open', 'settle')" if side == 'before' else 'moves.is_closed = 0' }}) then null
        when {{ paid }} + {{ estimate }} >= parameters.claim_cap then null
        when abs({{ estimate }}) <= coalesce(placeholders.token, 0)
            then case when abs({{ paid }}) <= coalesce(placeholders.token, 0) then 'nominal' else 'spent' end
        when {{ estimate }} in (
            placeholders.formula_1, placeholders.formula_2, placeholders.formula_3, placeholders.formula_4
        ) then 'formula'
    end
{%- endmacro %}

{# The select list of one part of claim_summary: the given expressions, and null elsewhere.
   DuckDB needs no type on a null, and dbt is slow to parse them. #}
{% macro summary_columns(part, given) -%}
    {%- set columns = [
        ('code segment first_claim last_claim placeholder_before placeholder_after', 'varchar'),
        ('report_origin accident_origin report_month accident_month period day_of_month is_closed', 'integer'),
        ('claims', 'bigint'),
        ('paid_before estimate_before paid_after estimate_after', 'decimal(28, 4)'),
    ] -%}
    '{{ part }}' as part
    {%- set is_duckdb = target is defined and target.type == 'duckdb' -%}
    {%- for names, type in columns %}{% for name in names.split() -%}
        , {{ 'null' if is_duckdb and name not in given else 'cast(' ~ given.get(name, 'null') ~ ' as ' ~ type ~ ')' }} as {{ name }}
    {%- endfor %}{% endfor %}
{%- endmacro %}
