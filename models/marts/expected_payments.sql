-- One row per run, origin and month of the next two years, for the selected reserve.
{% set selected -%}
    (
        select
            segment,
            basis,
            {{ first_day('origin_month') }} as origin,
            {{ month_end('period') }} as payment_date,
            amount,
            1 as format_version
        from {{ valued('expected_payments') }}
    )
{%- endset %}

{{ with_history('expected_payments', selected) }}
