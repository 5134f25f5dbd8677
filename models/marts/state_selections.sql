-- One row per delay and transitional ratio: the value projected with, and what it rests on.
select * from {{ valued('state_selections') }}
