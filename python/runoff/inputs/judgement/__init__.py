"""TODO"""

from runoff.inputs.judgement.assumption_files import (
    UNFINISHED_SAVE,
    AssumptionFile,
    assumptions_of,
    column_names,
    hashes_of,
    open_table,
    read_files,
    read_rows,
)
from runoff.inputs.judgement.exchange_rates import rates_for
from runoff.inputs.judgement.price_index import price_factors
