-- One row per thing that the actuary should know about this run.
select * from {{ part('input_review', 'findings') }}
union all by name
select * from {{ part('valuation', 'findings') }}
union all by name
select * from {{ ref('opening_findings') }}
