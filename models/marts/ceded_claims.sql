-- One row per claim that has reached an excess of loss layer.
select * exclude (origin_month), {{ first_day('origin_month') }} as origin
from {{ rows_of('reinsurance', 'claims') }}
