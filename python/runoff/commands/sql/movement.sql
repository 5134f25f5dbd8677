-- At most one row: the causes of the whole book's movement since the opening valuation.
-- There is no row unless every origin's movement has been split into its causes.
select
    max(opening_date) as opening_date,
    sum(change_from_data) as change_from_data,
    sum(change_from_judgement) as change_from_judgement,
    sum(exchange_effect) as exchange_effect
from roll_forward
where is_booked
having count(change_from_data) = count(*)
