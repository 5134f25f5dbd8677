-- One row per accident origin: the selected reserve before and after reinsurance. Empty without treaties.
select
    segment,
    {{ first_day('origin_month') }} as origin,
    gross.paid as gross_paid,
    gross.incurred - gross.paid as gross_case_reserve,
    gross.reserve as gross_reserve,
    treaties.ceded_paid,
    treaties.ceded_case_reserve,
    treaties.ceded_reserve,
    treaties.net_paid,
    treaties.net_case_reserve,
    treaties.net_reserve
from {{ rows_of('reinsurance', 'origins') }} as treaties
inner join {{ valued('reserves') }} as gross using (segment, origin_month)
where gross.basis = 'accident' and gross.method = 'selected'
