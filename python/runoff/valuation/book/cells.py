"""The dbt models that a valuation starts from, and some segments' rows of those models as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runoff.sql_text import literal
from runoff.tables import Relation

# The models after triangle_cells are empty when the input is a triangle.
CELL_MODELS = (
    "calendars price_factors triangle_cells real_state_cells origin_movements reporting_delays unusual_moves"
).split()
# Rows that are added up come in a fixed order, so that sums of floats are the same in every run.
_ROW_ORDER = {
    "calendars": "segment",
    "origin_movements": "period, accident_origin",
    "unusual_moves": "claim_id, period, columns(*)",
}

Models = Mapping[str, Relation]
Cells = dict[str, pa.Table]  # by model
Columns = dict[str, np.ndarray]


def cells_of(models: Models, segments: Sequence[str]) -> Cells:
    """Fetch these segments' rows of each model, with decimals as doubles."""
    segment_list = ", ".join(map(literal, segments))
    cells = {}
    for name in CELL_MODELS:
        rows = models[name].filter(f"segment in ({segment_list})")
        if name in _ROW_ORDER:
            rows = rows.order(_ROW_ORDER[name])
        expressions = [
            f"{column}::double as {column}" if column_type.id == "decimal" else column
            for column, column_type in zip(rows.columns, rows.types, strict=True)
        ]
        cells[name] = rows.select(", ".join(expressions)).to_arrow_table()
    return cells


def columns_of(table: pa.Table, segments: np.ndarray) -> Columns:
    """Turn a table into arrays. Each segment's name is replaced by its position in `segments`."""
    position = pc.index_in(table["segment"], pa.array(segments, pa.string()))
    return {name: (position if name == "segment" else table[name]).to_numpy() for name in table.column_names}


def rows_where(rows: Columns, condition: np.ndarray) -> Columns:
    return {name: values[condition] for name, values in rows.items()}
