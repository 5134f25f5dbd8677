{# The rows that intake prepared for the claim-level models. It gives a SELECT where it can, so that a
   large input is read where it lies and is never copied. Otherwise the rows are in intake itself. #}
{% macro staged(name) -%}
    {%- set intake = ref('runoff', 'intake') -%}
    {%- set held = rows_of('intake', name, none) if name == 'reduced' else intake ~ ' where reading is null' -%}
    ({{ as_read('selects.' ~ name) or 'select * from ' ~ held }})
{%- endmacro %}

{# False for a triangle, and for claims whose cells were exported or are reused. #}
{% macro has_claim_rows() %}
    {{ return(as_read('has_claim_rows') != 'false') }}
{% endmacro %}

{% macro may_be_ledger() %}
    {{ return(as_read('shape') != 'history') }}
{% endmacro %}

{% macro as_read(key) %}
    {%- set intake = ref('runoff', 'intake') -%}
    {%- set query = "select reading ->> '$." ~ key ~ "' from " ~ intake.render() ~ " where reading is not null" -%}
    {{ return(run_query(query).rows[0][0] if execute and load_cached_relation(intake) else none) }}
{% endmacro %}

{# The names of the columns that allocated_reserves has for this input. #}
{% macro allocation_columns() %}
    {{ return([fromjson(as_read('segment_parts') or '[]'), fromjson(as_read('grouped_by') or '[]')]) }}
{% endmacro %}
