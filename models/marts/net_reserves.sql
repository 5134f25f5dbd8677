-- One row per accident origin: the selected reserve before and after reinsurance. Empty without treaties.
select
    segment,
    {{ first_day('origin_month') }} as origin,
    gross.paid as gross_paid,
    gross.incurred - gross.paid as gross_case_reserve,
    gross.reserve as gross_reserve,
    shared.ceded_paid,
    shared.ceded_case_reserve,
    shared.ceded_reserve,
    shared.net_paid,
    shared.net_case_reserve,
    shared.net_reserve
from {{ rows_of('reinsurance', 'origins') }} as shared
inner join {{ valued('reserves') }} as gross using (segment, origin_month)
where gross.basis = 'accident' and gross.method = 'selected'
