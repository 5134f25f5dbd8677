"""Between arrays, data frames and the tables that a Python model writes."""

from collections.abc import Mapping
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

Frames = Mapping[str, pd.DataFrame | list[pa.Table]]

# A column has one type wherever it appears. Any column not named here is a double.
_TYPES = {
    name: kind
    for kind, names in {
        "varchar": "segment basis method model ratio source reason measure stress severity code "
        "message examples assumption place entry settings input input_hashes version run_id "
        "assumptions kind component claim_id",
        "integer": "origin_month period delay first_delay last_delay cut_month "
        "valuation_month grain triangle_grain development_months fiscal_offset has_accident_dates "
        "has_claims report_origin opening_month step",
        "bigint": "affected_count",
        "boolean": "is_tail claims_reused is_open is_excluded",
        "date": "valuation_date",
        "timestamp": "run_at",
    }.items()
    for name in names.split()
}


def long_form(axes: Mapping[str, ArrayLike], keep: NDArray[np.bool_], **columns: Any) -> pa.Table:
    """A row for each kept cell. `axes` label the dimensions; columns broadcast against `keep`."""
    at = np.nonzero(keep)
    data = {
        name: pa.array(labels).take(index) for (name, labels), index in zip(axes.items(), at, strict=True)
    }
    for name, values in columns.items():
        if isinstance(values, str):
            data[name] = pa.repeat(values, len(at[0]))
        else:
            data[name] = pa.array(np.broadcast_to(values, keep.shape)[at], from_pandas=True)
    return pa.table(data)


def load_rows(con: duckdb.DuckDBPyConnection, statement: str, rows: pa.Table | pd.DataFrame) -> None:
    """Finish an INSERT or a CREATE TABLE AS with these rows."""
    con.register("given_rows", rows)
    con.execute(f"{statement} select * from given_rows")
    con.unregister("given_rows")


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
        rows = (
            pa.concat_tables(given, promote_options="permissive")
            if isinstance(given, list) and given
            else given
        )
        if len(rows):
            load_rows(con, f"insert into {table} by name", rows)
        counts.append((name, len(rows)))
    return pd.DataFrame(counts, columns=["table_name", "row_count"])
