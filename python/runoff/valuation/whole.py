"""Every question of a valuation in turn, as the models in models/projections ask them."""

import pandas as pd
import pyarrow as pa

from runoff.valuation.cells import Cells
from runoff.valuation.context import Context
from runoff.valuation.hindsight import hindsight
from runoff.valuation.outputs import Tables
from runoff.valuation.projections import projections
from runoff.valuation.ranges import ranges
from runoff.valuation.ratios import ratios
from runoff.valuation.selection import selection


def what_if(cells: Cells, context: Context, default_weights: pd.DataFrame) -> dict[str, Tables]:
    """The two answers that an override changes, by model. No override moves a default weight."""
    return {
        "projections": projections(cells, context),
        "selection": selection(cells, context, default_weights),
    }


def value(cells: Cells, context: Context) -> Tables:
    projected, past = projections(cells, context), hindsight(cells, context)
    selected = selection(cells, context, past["default_weights"].to_pandas())
    spread = ranges(cells, context, selected["selection_weights"].to_pandas(), past["widening"].to_pandas())
    tables = {"state_ratios": ratios(cells.calendars, cells.real_state_cells)}
    for answer in (projected, past, selected, spread):
        for name, rows in answer.items():
            tables[name] = pa.concat_tables([tables[name], rows]) if name in tables else rows
    return tables
