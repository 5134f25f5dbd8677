"""The actuary's assumption tables, from their files.

Read assumption_files, then rows, layouts and cells. exchange_rates and price_index are the
two tables that are applied as the input is read.
"""

from runoff.inputs.judgement.assumption_files import (
    UNFINISHED_SAVE,
    AssumptionFile,
    assumptions_of,
    hashes_of,
    paths_of,
    read_files,
)
from runoff.inputs.judgement.exchange_rates import rates_for
from runoff.inputs.judgement.price_index import price_factors
from runoff.inputs.judgement.rows import column_names, open_table, read_rows
