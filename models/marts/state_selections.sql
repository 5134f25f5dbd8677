-- One row per delay and transitional ratio: the value projected with, and what it rests on.
select * from {{ rows_of('projections', 'state_selections') }}
