-- One row per run and origin: what was booked.
{% set booked -%}
    (
        select
            segment, origin, valuation_date, gross_paid, gross_case_reserve, gross_reserve, ceded_reserve,
            net_paid, net_case_reserve, net_reserve, handling_expense, discount, risk_margin, margin, above_cap,
            booked_reserve, 1 as format_version
        from {{ ref('runoff', 'booked_origins') }}
    )
{%- endset %}

{{ with_history('booked_history', booked) }}
