"""Converting between arrays, data frames and the one table that each Python model gives to dbt."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from runoff.findings import COLUMNS as FINDING_COLUMNS
from runoff.findings import Finding

# triangle_cells has some amounts for each cell, and others for each origin.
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
    """Make a schema from columns that are written as in SQL: `segment varchar, paid double`."""
    fields = []
    for column in columns.split(","):
        name, sql_type = column.split()
        fields.append((name, _TYPES[sql_type]))
    return pa.schema(fields)


def typed(columns: pa.Schema, rows: pa.Table | pd.DataFrame | None = None) -> pa.Table:
    """Give the rows exactly these columns and types. A missing column becomes null, and so does NaN."""

    def column(field: pa.Field) -> Any:
        if isinstance(rows, pa.Table) and field.name in rows.column_names:
            return rows[field.name].cast(field.type)
        if isinstance(rows, pd.DataFrame) and field.name in rows and rows[field.name].notna().any():
            return pa.array(rows[field.name], from_pandas=True).cast(field.type)
        return pa.nulls(0 if rows is None else len(rows), field.type)

    return pa.table([column(field) for field in columns], columns)


def from_tuples(columns: pa.Schema, rows: Iterable[tuple[Any, ...]]) -> pa.Table:
    """Make a table of the distinct rows, in the order in which they first appear."""
    distinct_rows = dict.fromkeys(rows)
    if not distinct_rows:
        return pa.table([() for _ in columns], columns)
    return pa.table(list(zip(*distinct_rows, strict=True)), columns)


def findings_table(findings: Iterable[Finding]) -> pa.Table:
    rows = (tuple(vars(finding).values()) for finding in findings)
    return from_tuples(schema(FINDING_COLUMNS), rows)


def long_form(axes: Mapping[str, np.ndarray], keep: NDArray[np.bool_], **columns: Any) -> pa.Table:
    """Make a row for each cell where `keep` is true.

    `axes` holds the labels of each dimension. Each of `columns` is broadcast to the shape of `keep`.
    """
    indices = np.nonzero(keep)
    row_count = len(indices[0])
    data = {}
    for (name, labels), index in zip(axes.items(), indices, strict=True):
        if labels.dtype.kind == "i":
            data[name] = pa.array(labels[index])
        else:
            data[name] = pa.array(labels).take(pa.array(index))
    for name, values in columns.items():
        if isinstance(values, str):
            data[name] = pa.repeat(values, row_count)
        else:
            every_cell = values if np.shape(values) == keep.shape else np.broadcast_to(values, keep.shape)
            data[name] = pa.array(every_cell[keep], from_pandas=True)
    return pa.table(data)


def as_lists(rows: pa.Table, lengths: Iterable[int]) -> pa.Array:
    """Pack the rows into one column, whose values are lists of rows with these lengths."""
    arrays = [column.combine_chunks() for column in rows.columns]
    structs = pa.StructArray.from_arrays(arrays, rows.column_names)
    return pa.LargeListArray.from_arrays(np.cumsum([0, *lengths]), structs)


def by_segment(tables: Mapping[str, pa.Table], segments: Sequence[str | None]) -> pa.Table:
    """Make a row for each segment, with a column for each table that lists the segment's rows.

    The macro `rows_of` unpacks such a column.
    """
    columns = {"segment": pa.array(segments, pa.string())}
    for name, table in tables.items():
        segment_index = pc.index_in(table["segment"], columns["segment"]).to_numpy()
        rows = table.drop_columns("segment")
        if (np.diff(segment_index) < 0).any():
            rows = rows.take(np.argsort(segment_index, kind="stable"))
        columns[name] = as_lists(rows, np.bincount(segment_index, minlength=len(segments)))
    return pa.table(columns)


def part_of(table: pa.Table, name: str) -> pa.Table:
    """Unpack one of the tables that `by_segment` was given."""
    lists = table[name].combine_chunks()  # pyarrow before 26 cannot make a table of no chunks
    rows = pa.Table.from_struct_array(pc.list_flatten(lists))
    return rows.add_column(0, "segment", table["segment"].take(pc.list_parent_indices(lists)))


def rows_of(relation: Relation, name: str) -> Relation:
    """Do what `part_of` does, in the database."""
    return relation.select(f"segment, unnest({name}, recursive := true)")


def as_frame(relation: Relation) -> pd.DataFrame:
    """Fetch a relation, with decimals as floats. Going through Arrow is several times quicker for text."""
    table = relation.to_arrow_table()
    fields = [
        field.with_type(pa.float64()) if pa.types.is_decimal(field.type) else field for field in table.schema
    ]
    frame: pd.DataFrame = table.cast(pa.schema(fields)).to_pandas(split_blocks=True)
    return frame


def load_rows(con: Connection, statement: str, rows: pa.Table | pd.DataFrame) -> None:
    """Finish an INSERT or a CREATE TABLE AS with these rows."""
    con.register("given_rows", rows)
    con.execute(f"{statement} select * from given_rows")
    con.unregister("given_rows")
