{# The rows that intake prepared for the claim-level models. It gives a SELECT where it can, so that a
   large input is read where it lies and is never copied. Otherwise the rows are in intake itself. #}
{% macro staged(name) -%}
    {%- set intake = ref('runoff', 'intake') -%}
    {%- set select = none -%}
    {%- if execute and load_cached_relation(intake) -%}
        {%- set select = run_query(
            "select reading ->> '$.selects." ~ name ~ "' from " ~ intake.render() ~ " where reading is not null"
        ).rows[0][0] -%}
    {%- endif -%}
    ({{ select or 'select * from ' ~ intake ~ ' where reading is null' }})
{%- endmacro %}
