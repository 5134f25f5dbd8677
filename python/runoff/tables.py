"""Between arrays, data frames and the tables that a Python model writes."""

from collections.abc import Mapping, Sequence
from typing import Any

import duckdb
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Frames = Mapping[str, pd.DataFrame | Sequence[pd.DataFrame]]

# A column has one type wherever it appears. Any column not named here is a double.
_TYPES = {
    name: kind
    for kind, names in {
        "varchar": "segment basis method model ratio source reason measure stress severity code "
        "message examples assumption place entry settings input input_hashes version run_id "
        "assumptions",
        "integer": "origin_month period delay first_delay last_delay cut_month months tests "
        "valuation_month grain triangle_grain development_months fiscal_offset has_accident_dates "
        "has_claims run_number report_origin format_version opening_month",
        "bigint": "affected_count",
        "boolean": "is_tail claims_reused",
        "date": "valuation_date origin payment_date period_start",
        "timestamp": "run_at",
    }.items()
    for name in names.split()
}


def long_form(
    axes: Mapping[str, ArrayLike], keep: NDArray[np.bool_], **columns: Any
) -> pd.DataFrame:
    """A row for each kept cell. `axes` label the dimensions; columns broadcast against `keep`."""
    at = np.nonzero(keep)
    data: dict[str, Any] = {}
    for (name, labels), index in zip(axes.items(), at, strict=True):
        labels = np.asarray(labels)
        text = labels.dtype.kind in "OU"
        data[name] = pd.Categorical.from_codes(index, pd.Index(labels)) if text else labels[index]
    for name, values in columns.items():
        if isinstance(values, str):
            data[name] = pd.Categorical.from_codes(np.zeros(len(at[0]), np.int8), pd.Index([values]))
        else:
            data[name] = np.broadcast_to(values, keep.shape)[at]
    return pd.DataFrame(data, copy=False)


def part_name(model: str, table: str) -> str:
    """From a model's quoted name, as the macro `part` makes it."""
    return f'{model[:-1]}__{table}"'


def write_tables(
    con: duckdb.DuckDBPyConnection, model: str, schemas: Mapping[str, str], frames: Frames
) -> pd.DataFrame:
    """Write `<model>__<table>` for each schema, and list them. NaN becomes null."""
    counts = []
    for name, schema in schemas.items():
        table = part_name(model, name)
        columns = ", ".join(f'"{c}" {_TYPES.get(c, "double")}' for c in schema.split())
        con.execute(f"create or replace table {table} ({columns})")
        given = frames.get(name, [])
        pieces = [f for f in ([given] if isinstance(given, pd.DataFrame) else given) if len(f)]
        # Each insert costs a few milliseconds, and joining large frames costs more.
        small = [piece for piece in pieces if len(piece) < 50_000]
        large = [piece for piece in pieces if len(piece) >= 50_000]
        for piece in large + ([pd.concat(small, ignore_index=True)] if small else []):
            con.register("piece", piece)
            con.execute(f"insert into {table} by name select * from piece")
            con.unregister("piece")
        counts.append((name, sum(map(len, pieces))))
    return pd.DataFrame(counts, columns=["table_name", "row_count"])
