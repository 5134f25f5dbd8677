"""The inputs of a valuation, and the outputs that its steps yield.

Read book, then triangles, cohorts and claims for what a book holds, then context and outputs.
"""

from runoff.valuation.book.amounts import HALF_A_CENT, HALF_A_UNIT
from runoff.valuation.book.book import Book
from runoff.valuation.book.cells import CELL_MODELS, Cells, Columns, Models, cells_of
from runoff.valuation.book.claims import Claims
from runoff.valuation.book.cohorts import Cohorts
from runoff.valuation.book.context import (
    OVERRIDE_TABLES,
    Context,
    Published,
    broadest_first,
    segment_mask,
    within_ages,
)
from runoff.valuation.book.method_names import SELECTED, TRANSITIONAL, chain_ladder_of
from runoff.valuation.book.outputs import (
    Applied,
    Implausible,
    Notes,
    Output,
    Rows,
    Tables,
    Where,
    check_applied,
    gather_outputs,
)
from runoff.valuation.book.prices import Prices
from runoff.valuation.book.triangles import Triangles
from runoff.valuation.book.underwriting_years import earned_share
from runoff.valuation.book.unusual_moves import IN_A_CELL, REAL, Moves, summed
