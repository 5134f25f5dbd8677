-- One row per row of the assumption tables that this run used.
select * from {{ part('intake', 'assumptions') }}
