-- One row: whether a ledger's balances are today's, stamped on every line.
with claim_rows as (
    {{ claim_rows }}
),

parts as (
    select
        {% for amount in amounts %}
            min({{ amount }}) <> max({{ amount }}){{ " or" if not loop.last }}
        {% endfor %}
            as varies,
        count(distinct valuation_date) filter (where {{ amounts[0] }} is not null) as dates_with_balance,
        count(*) as line_count
    from claim_rows
    group by claim_id, part
)

-- No balance may vary. Either some balance is repeated on another date, or the file lists each part once.
select
    not coalesce(bool_or(varies), false)
    and (max(dates_with_balance) > 1 or max(line_count) = 1) as are_todays
from parts
