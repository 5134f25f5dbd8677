-- One row per row of the assumption tables that this run used.
select * from {{ rows_of('assumption_files', 'entries', key=none) }}
