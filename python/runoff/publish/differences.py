"""The figures in which two sets of marts differ."""

from collections.abc import Iterator
from typing import NamedTuple

from runoff.project import marts
from runoff.sql_text import identifier
from runoff.tables import Connection

_EXAMPLES = 3


class Difference(NamedTuple):
    mart: str
    column: str
    place: str
    kept: float | None
    now: float | None
    like_it: int  # in that column


def compared() -> list[str]:
    return [name for name, mart in marts().items() if mart.is_verified and not mart.is_history]


def between(con: Connection, kept: str, now: str) -> Iterator[Difference]:
    """`kept` and `now` are schemas. An earlier release's has fewer marts and columns."""
    for name in compared():
        if not (types := _types(con, kept, name)):
            continue
        mart = marts()[name].as_built(list(_types(con, now, name).items()))
        keys = [identifier(key) for key in mart.keys]
        same = " and ".join(f"one.{key} is not distinct from other.{key}" for key in keys) or "true"
        place = ", ".join(f"coalesce(one.{key}, other.{key})" for key in keys) or "'the book'"
        for column in (
            own.name for own in mart.columns if own.data_type in ("double", "bigint") and own.name in types
        ):
            was, again = f"one.{identifier(column)}", f"other.{identifier(column)}"
            gap = f"abs(coalesce({was}, 0) - coalesce({again}, 0))"
            rows = con.sql(f"""
                select concat_ws(' ', {place}), {was}, {again}, count(*) over ()
                from {kept}.{name} as one full join {now}.{name} as other on {same}
                where {gap} > 0.005 + 1e-7 * abs(coalesce({was}, 0))
                order by {gap} desc, 1 limit {_EXAMPLES}""").fetchall()
            yield from (Difference(name, column, *row) for row in rows)


def _types(con: Connection, schema: str, table: str) -> dict[str, str]:
    query = """
        select column_name, data_type from duckdb_columns()
        where database_name || '.' || schema_name = ? and table_name = ? order by column_index"""
    return dict(con.execute(query, [schema, table]).fetchall())
