-- One row per segment and kind of fault, with example claims. runoff.inputs.summary.audit writes their messages.
{% set differs_from_prior -%}
    (paid <> prior_paid or estimate <> prior_estimate
    or is_closed <> was_closed or detail_changed > {{ detail_code('none') }})
{%- endset %}
{% set is_latest = 'next_month is null' %}
{% set previous_valuation -%}
    coalesce(calendars.valuation_month - calendars.spacing, parameters.valuation_month - parameters.spacing)
{%- endset %}
{% set incurred = 'paid + estimate' %}

{# For each fault's code: the condition that finds it, and the amount that it affects. #}
{% set faults = {
    'blank_claim_id': ('claim_id is null', 'paid'),
    'blank_report_date': ('report_month is null', 'paid'),
    'unknown_status': ('coalesce(is_closed, -1) < 0', 'paid'),
    'blank_paid': ('paid_is_blank = 1', '0'),
    'blank_estimate': ('estimate_is_blank = 1 and is_closed = 0', '0'),
    'conflicting_duplicates': (
        'is_duplicate = 1 and ' ~ differs_from_prior, 'abs(paid + estimate - prior_paid - prior_estimate)'
    ),
    'exact_duplicates': ('is_duplicate = 1 and not ' ~ differs_from_prior, 'paid'),
    'valued_before_report': ('steps.valuation_month < report_month', incurred),
    'report_before_accident': (
        'accident_fault = ' ~ accident_fault_code('after_report') ~ ' and ' ~ is_latest, incurred
    ),
    'blank_accident_date': ('accident_fault = ' ~ accident_fault_code('blank') ~ ' and ' ~ is_latest, incurred),
    'segment_changed': ('detail_changed = ' ~ detail_code('segment'), incurred),
    'report_date_changed': ('detail_changed = ' ~ detail_code('report_date'), incurred),
    'accident_date_changed': ('detail_changed = ' ~ detail_code('accident_date'), incurred),
    'falling_paid': ('paid < prior_paid and is_duplicate = 0', 'prior_paid - paid'),
    'negative_estimate': ('estimate < 0 and ' ~ is_latest, 'estimate'),
    'open_without_estimate': ('estimate = 0 and is_closed = 0 and ' ~ is_latest, 'paid'),
    'open_claim_vanished': (
        'is_closed = 0 and ' ~ is_latest ~ ' and steps.valuation_month <= ' ~ previous_valuation, 'estimate'
    ),
} %}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

transactions as (
    select * from {{ ref('runoff', 'stg_transactions') }}
),

-- Each fault is one bit, so that the rows are read once and rows with no fault go no further.
flagged as (
    select
        steps.*,
        0
        {%- for condition, _ in faults.values() %}
            + case when {{ condition }} then {{ 2 ** loop.index0 }} else 0 end
        {%- endfor %} as flags
    from {{ ref('runoff', 'claim_steps') }} as steps
    cross join parameters
    left join {{ ref('runoff', 'own_calendars') }} as calendars on steps.segment = calendars.segment
),

fault_bits as (
    {%- for code in faults %}
        select '{{ code }}' as code, {{ 2 ** loop.index0 }} as bit_value {{ 'union all' if not loop.last }}
    {%- endfor %}
),

faults as (
    select
        fault_bits.code,
        flagged.segment,
        flagged.claim_id,
        case fault_bits.code
            {%- for code, (_, amount) in faults.items() %}
                when '{{ code }}' then {{ amount }}
            {%- endfor %}
        end as amount
    from flagged cross join fault_bits
    -- The remainder tests one bit without a bitwise operator.
    where flagged.flags > 0 and flagged.flags % (2 * fault_bits.bit_value) >= fault_bits.bit_value

    union all

    select 'unreadable_transactions' as code, segment, claim_id, 0 as amount
    from transactions
    where paid is null or estimate is null

    union all

    select 'repeated_transactions' as code, segment, claim_id, {{ money('paid') }} * (count(*) - 1) as amount
    from transactions
    where paid <> 0
    group by segment, claim_id, valuation_date, paid, estimate
    having count(*) > 1
)

select
    {{ summary_columns('fault', dict(
        code='code', segment='segment', claims='count(distinct claim_id)', paid_after='sum(amount)',
        first_claim='min(claim_id)', last_claim='max(claim_id)')) }}
from faults
group by code, segment
