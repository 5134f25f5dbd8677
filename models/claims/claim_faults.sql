-- One row per segment and kind of fault, with example claims. runoff.inputs.summary.audit words them.
{% set differs = '(paid <> prior_paid or estimate <> prior_estimate'
    ~ ' or is_closed <> was_closed or detail_changed > 0)' %}
{% set faults = {
    'blank_claim_id': ('claim_id is null', 'paid'),
    'blank_report_date': ('report_month is null', 'paid'),
    'unknown_status': ('coalesce(is_closed, -1) < 0', 'paid'),
    'blank_paid': ('paid_is_blank = 1', '0'),
    'blank_estimate': ('estimate_is_blank = 1 and is_closed = 0', '0'),
    'conflicting_duplicates': ('is_duplicate = 1 and ' ~ differs, 'abs(paid + estimate - prior_paid - prior_estimate)'),
    'exact_duplicates': ('is_duplicate = 1 and not ' ~ differs, 'paid'),
    'valued_before_report': ('steps.valuation_month < report_month', 'paid + estimate'),
    'report_before_accident': ('accident_fault = 1 and next_month is null', 'paid + estimate'),
    'blank_accident_date': ('accident_fault = 2 and next_month is null', 'paid + estimate'),
    'segment_changed': ('detail_changed = 1', 'paid + estimate'),
    'report_date_changed': ('detail_changed = 2', 'paid + estimate'),
    'accident_date_changed': ('detail_changed = 3', 'paid + estimate'),
    'falling_paid': ('paid < prior_paid and is_duplicate = 0', 'prior_paid - paid'),
    'negative_estimate': ('estimate < 0 and next_month is null', 'estimate'),
    'open_without_estimate': ('estimate = 0 and is_closed = 0 and next_month is null', 'paid'),
    'open_claim_vanished': ('is_closed = 0 and next_month is null and steps.valuation_month <= coalesce(own.valuation_month - own.spacing, parameters.valuation_month - parameters.spacing)', 'estimate'),
} %}

with parameters as (
    select * from {{ ref('runoff', 'claim_parameters') }}
),

transactions as (
    select * from {{ ref('runoff', 'stg_transactions') }}
),

-- Each fault is one bit, so that the rows are read once and the sound ones go no further.
flagged as (
    select
        steps.*,
        0
        {%- for condition, _ in faults.values() %}
            + case when {{ condition }} then {{ 2 ** loop.index0 }} else 0 end
        {%- endfor %} as flags
    from {{ ref('runoff', 'claim_steps') }} as steps
    cross join parameters
    left join {{ ref('runoff', 'own_calendars') }} as own on steps.segment = own.segment
),

kinds as (
    {%- for code in faults %}
        select '{{ code }}' as code, {{ 2 ** loop.index0 }} as flag {{ 'union all' if not loop.last }}
    {%- endfor %}
),

faults as (
    select
        kinds.code,
        flagged.segment,
        flagged.claim_id,
        case kinds.code
            {%- for code, (_, amount) in faults.items() %}
                when '{{ code }}' then {{ amount }}
            {%- endfor %}
        end as amount
    from flagged cross join kinds
    where flagged.flags > 0 and flagged.flags % (2 * kinds.flag) >= kinds.flag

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
