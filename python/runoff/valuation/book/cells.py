"""The models that a valuation starts from, and some segments' rows of them as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runoff.sql_text import literal
from runoff.tables import Relation

# Those after triangle_cells are empty for a given triangle.
CELL_MODELS = (
    "calendars price_factors triangle_cells real_state_cells origin_movements reporting_delays unusual_moves"
).split()
# Rows that are added up come in a fixed order, so that sums of floats are the same in every run.
_ORDER = {
    "calendars": "segment",
    "origin_movements": "period, accident_origin",
    "unusual_moves": "claim_id, period, columns(*)",
}

Models = Mapping[str, Relation]
Cells = dict[str, pa.Table]  # by model
Columns = dict[str, np.ndarray]


def cells_of(models: Models, segments: Sequence[str]) -> Cells:
    cells = {}
    for name in CELL_MODELS:
        own = models[name].filter(f"segment in ({', '.join(map(literal, segments))})")
        own = own.order(_ORDER[name]) if name in _ORDER else own
        is_exact = [kind.id == "decimal" for kind in own.types]
        cells[name] = own.select(
            ", ".join(
                f"{c}{'::double' * exact} as {c}" for c, exact in zip(own.columns, is_exact, strict=True)
            )
        ).to_arrow_table()
    return cells


def columns_of(table: pa.Table, segments: np.ndarray) -> Columns:
    """With each segment as its position."""
    position = pc.index_in(table["segment"], pa.array(segments, pa.string()))
    return {name: (position if name == "segment" else table[name]).to_numpy() for name in table.column_names}


def only(rows: Columns, kept: np.ndarray) -> Columns:
    return {name: values[kept] for name, values in rows.items()}
