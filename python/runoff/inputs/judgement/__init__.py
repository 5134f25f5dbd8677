"""The actuary's assumption tables, from their files.

Read assumption_files (finding them, and reading their rows), and then the two tables that are
applied as the input is read: exchange_rates and price_index.
"""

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
