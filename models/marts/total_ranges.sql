-- One row: the range of the whole book's selected reserve, before reinsurance.
select * exclude (shares) from {{ ref('runoff', 'total_range') }}
