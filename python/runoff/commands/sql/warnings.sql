-- One row per code of warning, with its highest-ranked message, in order of rank.
select
    arg_min(concat_ws(': ', segment, message), rank) as message,
    count(*) as finding_count,
    bool_or(doubts_reserve) as is_about_reserve
from findings
where severity = 'warning'
group by code
order by min(rank)
