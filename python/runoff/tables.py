"""Between arrays, data frames and the one table that each Python model gives to dbt."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from runoff import findings

# The amounts in triangle_cells: by cell, and by origin.
TRIANGLE_VALUES = ("paid", "incurred", "reported_count", "closed_count", "open_count")
ORIGIN_VALUES = ("ultimate_count", "premium", "expected_loss_ratio")
Connection = duckdb.DuckDBPyConnection
Relation = duckdb.DuckDBPyRelation
_TYPES = {
    "varchar": pa.string(),
    "integer": pa.int32(),
    "integer[]": pa.list_(pa.int32()),
    "bigint": pa.int64(),
    "double": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
}


@cache
def schema(columns: str) -> pa.Schema:
    """From columns written as in SQL: `segment varchar, paid double`."""
    return pa.schema([(name, _TYPES[kind]) for name, kind in map(str.split, columns.split(","))])


def typed(columns: pa.Schema, rows: pa.Table | pd.DataFrame | None = None) -> pa.Table:
    """The rows under exactly these columns. A column that they lack is null, as is NaN."""

    def column(field: pa.Field) -> Any:
        if isinstance(rows, pa.Table) and field.name in rows.column_names:
            return rows[field.name].cast(field.type)
        if isinstance(rows, pd.DataFrame) and field.name in rows and rows[field.name].notna().any():
            return pa.array(rows[field.name], from_pandas=True).cast(field.type)
        return pa.nulls(0 if rows is None else len(rows), field.type)

    return pa.table([column(field) for field in columns], columns)


def from_tuples(columns: pa.Schema, rows: Iterable[tuple[Any, ...]]) -> pa.Table:
    """Each row once."""
    return pa.table(list(zip(*dict.fromkeys(rows), strict=True)) or [()] * len(columns), columns)


def findings_table(found: Iterable[findings.Finding]) -> pa.Table:
    return from_tuples(schema(findings.COLUMNS), (tuple(vars(finding).values()) for finding in found))


def long_form(axes: Mapping[str, np.ndarray], keep: NDArray[np.bool_], **columns: Any) -> pa.Table:
    """A row for each kept cell. `axes` label the dimensions; columns broadcast against `keep`."""
    at = np.nonzero(keep)
    data = {}
    for (name, labels), index in zip(axes.items(), at, strict=True):
        is_number = labels.dtype.kind == "i"
        data[name] = pa.array(labels[index]) if is_number else pa.array(labels).take(pa.array(index))
    for name, values in columns.items():
        if isinstance(values, str):
            data[name] = pa.repeat(values, len(at[0]))
        else:
            whole = values if np.shape(values) == keep.shape else np.broadcast_to(values, keep.shape)
            data[name] = pa.array(whole[keep], from_pandas=True)
    return pa.table(data)


def as_lists(rows: pa.Table, lengths: Iterable[int]) -> pa.Array:
    """One column whose values are lists of rows, of these lengths."""
    structs = pa.StructArray.from_arrays([c.combine_chunks() for c in rows.columns], rows.column_names)
    return pa.LargeListArray.from_arrays(np.cumsum([0, *lengths]), structs)


def by_segment(tables: Mapping[str, pa.Table], segments: Sequence[str | None]) -> pa.Table:
    """A row for each segment, holding its rows of each table as a list. The macro `rows_of` undoes it."""
    columns = {"segment": pa.array(segments, pa.string())}
    for name, table in tables.items():
        place = pc.index_in(table["segment"], columns["segment"]).to_numpy()
        rows = table.drop_columns("segment")
        if (np.diff(place) < 0).any():
            rows = rows.take(np.argsort(place, kind="stable"))
        columns[name] = as_lists(rows, np.bincount(place, minlength=len(segments)))
    return pa.table(columns)


def part_of(table: pa.Table, name: str) -> pa.Table:
    """One of the tables that `by_segment` was given."""
    lists = table[name].combine_chunks()  # pyarrow before 26 cannot make a table of no chunks
    rows = pa.Table.from_struct_array(pc.list_flatten(lists))
    return rows.add_column(0, "segment", table["segment"].take(pc.list_parent_indices(lists)))


def rows_of(relation: Relation, name: str) -> Relation:
    """As `part_of`, in the database."""
    return relation.select(f"segment, unnest({name}, recursive := true)")


def as_frame(relation: Relation) -> pd.DataFrame:
    """Through Arrow, which is several times quicker for text."""
    table = relation.to_arrow_table()
    floats = [
        field.with_type(pa.float64()) if pa.types.is_decimal(field.type) else field for field in table.schema
    ]
    frame: pd.DataFrame = table.cast(pa.schema(floats)).to_pandas(split_blocks=True)
    return frame


def load_rows(con: Connection, statement: str, rows: pa.Table | pd.DataFrame) -> None:
    """Finish an INSERT or a CREATE TABLE AS with these rows."""
    con.register("given_rows", rows)
    con.execute(f"{statement} select * from given_rows")
    con.unregister("given_rows")
