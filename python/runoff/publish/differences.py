"""The figures in which an archived valuation's marts differ from the same marts recomputed."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from runoff.project import marts
from runoff.sql_text import identifier, sql_file
from runoff.tables import Connection

_EXAMPLES_PER_COLUMN = 3
_COMPARED_TYPES = ("double", "bigint")


class Difference(NamedTuple):
    mart: str
    column: str
    row_key: str
    archived: float | None
    recomputed: float | None
    differing_rows: int  # how many rows differ in this column


def compared() -> list[str]:
    """The names of the marts whose figures are compared."""
    return [name for name, mart in marts().items() if mart.is_verified and not mart.is_history]


def drop_newer_methods(
    con: Connection, methods: Iterable[str], archived_schema: str, recomputed_schema: str
) -> list[str]:
    """Delete the recomputed rows of those `methods` that the archive's Runoff lacked, and name them.

    A method that it had has left either reserves or a finding that says why there are none.
    """
    archived = " union ".join(
        f"select method from {archived_schema}.{mart}" for mart in ("reserves", "findings")
    )
    known = {method for (method,) in con.sql(archived).fetchall()}
    newer = [method for method in methods if method not in known]
    dropped = set()
    for name in compared():
        if "method" in _column_types(con, recomputed_schema, name):
            mart = f"{recomputed_schema}.{name}"
            delete = f"delete from {mart} where list_contains(?::varchar[], method) returning method"
            dropped |= {method for (method,) in con.execute(delete, [newer]).fetchall()}
    return sorted(dropped)


def between(con: Connection, archived_schema: str, recomputed_schema: str) -> Iterator[Difference]:
    """The largest differences in each column. An earlier release's archive has fewer marts and columns."""
    for name in compared():
        archived_types = _column_types(con, archived_schema, name)
        if not archived_types:
            continue
        recomputed_types = _column_types(con, recomputed_schema, name)
        mart = marts()[name].as_built(list(recomputed_types.items()))
        for column in mart.columns:
            if column.data_type not in _COMPARED_TYPES or column.name not in archived_types:
                continue
            query = sql_file(
                __file__,
                "largest_differences",
                archived_mart=f"{archived_schema}.{name}",
                recomputed_mart=f"{recomputed_schema}.{name}",
                key_columns=[identifier(key) for key in mart.keys],
                column=identifier(column.name),
                examples=_EXAMPLES_PER_COLUMN,
            )
            for row in con.sql(query).fetchall():
                yield Difference(name, column.name, *row)


def _column_types(con: Connection, schema: str, table: str) -> dict[str, str]:
    query = """
        select column_name, data_type from duckdb_columns()
        where database_name || '.' || schema_name = ? and table_name = ? order by column_index"""
    return dict(con.execute(query, [schema, table]).fetchall())
