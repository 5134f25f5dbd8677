-- One row per run, origin and future period, for the selected reserve.
{% set selected -%}
    (
        select * exclude (method)
        from {{ ref('runoff', 'cash_flows') }}
        where method = 'selected'
    )
{%- endset %}

{{ with_history('cash_flow_history', selected) }}
