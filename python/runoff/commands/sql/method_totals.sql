-- One row per method: the whole book's reserve, or its IBNR, on each basis.
select
    method,
    sum({{ amount }}) filter (where basis = 'accident') as accident_total,
    sum({{ amount }}) filter (where basis = 'report') as report_total,
    count(distinct segment) filter (where {{ amount }} is not null) as segment_count,
    method in ('selected', 'paid_chain_ladder', 'incurred_chain_ladder')
    or method in (select selection_weights.method from selection_weights) as is_main
from reserves
group by method
order by method
