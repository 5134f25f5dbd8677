-- One row per step of the actuary's choices: what the step adds to the selected reserve, on the booked basis.
select
    case step
        when 1 then 'tail on selected'
        when 2 then 'chosen ultimates'
        when 3 then 'adjustments'
    end as label,
    sum(amount) as amount
from choices
semi join reserve_summary using (segment, basis)
where kind != 'margin'
group by step
order by step
