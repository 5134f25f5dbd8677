"""The marts in PostgreSQL, replaced in one transaction.

Rows are deleted and loaded again, and no table is dropped or truncated. So grants and users'
views survive, and readers neither wait nor see an empty table.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow.csv

from runoff.errors import RunError
from runoff.postgres import connect
from runoff.project import Column, Mart
from runoff.publish import history
from runoff.sql_text import identifier, literal
from runoff.tables import Connection

URL = "RUNOFF_POSTGRES_URL"
MARK = "Published by Runoff."
_OWN_MODEL = "A tagged model."
_TYPES = {"double": "double precision", "float": "real", "hugeint": "numeric", "tinyint": "smallint"}
_SAME_TYPES = r"boolean|smallint|integer|bigint|date|timestamp|decimal\(\d+,\d+\)"


@contextmanager
def loaded(con: Connection, marts: Sequence[Mart], schema: str) -> Iterator[None]:
    """Load the marts, unseen. They are committed on leaving, so that the caller can go first."""
    with connect(URL) as server:
        # Altering a table locks its readers out, so that is done and committed before the long load.
        _take_turn(server, schema)
        for mart in marts:
            if _exists(server, _table(schema, mart)):
                _alter(server, _table(schema, mart), mart)
        server.commit()

        _take_turn(server, schema)
        if not server.execute("select 1 from pg_namespace where nspname = %s", [schema]).fetchone():
            server.execute(f"create schema {identifier(schema)}")
        run_ids = [run_id for (run_id,) in con.sql("select run_id from runs").fetchall()]
        dates = [day for (day,) in con.sql("select distinct valuation_date from runs").fetchall()]
        for mart in marts:
            table = _table(schema, mart)
            if not _exists(server, table):
                server.execute(f"create table {table} ()")
                _alter(server, table, mart)
            _describe(server, table, mart)
            if mart.name in history.TABLES:
                # Runs that only the server knows are kept.
                escaped = table.replace("%", "%%")
                server.execute(f"delete from {escaped} where run_id = any(%s)", [run_ids])
                server.execute(
                    f"update {escaped} set is_current = false where is_current and valuation_date = any(%s)",
                    [dates],
                )
            else:
                server.execute(f"delete from {table}")
                _retype(server, table, mart)
            _load(con, server, table, mart)
        _empty_the_rest(server, schema, marts)
        yield


def _table(schema: str, mart: Mart) -> str:
    return f"{identifier(schema)}.{identifier(mart.name)}"


def _type(column: Column) -> str:
    """A user's own model may hold any type. Those that PostgreSQL lacks go as text."""
    return (
        column.data_type
        if re.fullmatch(_SAME_TYPES, column.data_type)
        else _TYPES.get(column.data_type, "text")
    )


def _empty_the_rest(server: Any, schema: str, marts: Sequence[Mart]) -> None:
    """A model that is no longer tagged must not go on showing an old run's figures."""
    query = """
        select relname from pg_class join pg_namespace on relnamespace = pg_namespace.oid
        where nspname = %s and relkind = 'r' and obj_description(pg_class.oid, 'pg_class') like %s"""
    ours = {name for (name,) in server.execute(query, [schema, f"%{_OWN_MODEL} {MARK}"])}
    for name in sorted(ours - {mart.name for mart in marts}):
        server.execute(f"delete from {identifier(schema)}.{identifier(name)}")


def _take_turn(server: Any, schema: str) -> None:
    server.execute("set local standard_conforming_strings = on")
    server.execute("select pg_advisory_xact_lock(hashtext(%s))", [f"runoff {schema}"])


def _exists(server: Any, table: str) -> bool:
    """Stops at a table of that name which is someone else's."""
    query = "select to_regclass(%s) is not null, obj_description(to_regclass(%s), 'pg_class')"
    exists, comment = server.execute(query, [table, table]).fetchone()
    if exists and MARK not in (comment or ""):
        raise RunError(
            f"PostgreSQL has a table {table} that is not Runoff's. Set postgres_schema to another schema."
        )
    return bool(exists)


def _alter(server: Any, table: str, mart: Mart) -> None:
    """Only as far as needed, so that an ordinary run takes no lock that a reader would notice."""
    query = "select attname from pg_attribute where attrelid = to_regclass(%s) and not attisdropped"
    present = {name for (name,) in server.execute(query, [table])}
    changes = [
        f"add column {identifier(column.name)} {_type(column)}"
        for column in mart.columns
        if column.name not in present
    ]
    # A table in a publication cannot be deleted from unless its rows can be told apart.
    query = "select relreplident = 'd' from pg_class where oid = to_regclass(%s)"
    if server.execute(query, [table]).fetchone()[0]:
        changes.append("replica identity full")
    if changes:
        server.execute(f"alter table {table} {', '.join(changes)}")


def _retype(server: Any, table: str, mart: Mart) -> None:
    """A user's model may change a column's type, and the old one would round it. The table is empty."""
    query = """
        select format_type(atttypid, atttypmod) from pg_attribute
        where attrelid = to_regclass(%s) and attname = %s"""
    for column in mart.columns if not mart.keys else []:
        wanted = (
            _type(column).replace("decimal", "numeric").replace("timestamp", "timestamp without time zone")
        )
        if server.execute(query, [table, column.name]).fetchone()[0] != wanted:
            server.execute(
                f"alter table {table} alter column {identifier(column.name)} type {wanted} using null"
            )


def _describe(server: Any, table: str, mart: Mart) -> None:
    description = " ".join([mart.description, *([] if mart.keys else [_OWN_MODEL]), MARK])
    comments = [f"comment on table {table} is {literal(description)}"] + [
        f"comment on column {table}.{identifier(column.name)} is {literal(column.description)}"
        for column in mart.columns
    ]
    server.execute(";".join(comments))


def _load(con: Connection, server: Any, table: str, mart: Mart) -> None:
    columns = ", ".join(identifier(column.name) for column in mart.columns)
    values = ", ".join(
        identifier(c.name) + ("::varchar" if _type(c) in ("text", "numeric") else "") for c in mart.columns
    )
    options = pyarrow.csv.WriteOptions(include_header=False)
    with server.cursor().copy(f"copy {table} ({columns}) from stdin (format csv, encoding 'UTF8')") as copy:
        for batch in con.sql(f"select {values} from {identifier(mart.name)}").to_arrow_reader(100_000):
            text = io.BytesIO()
            pyarrow.csv.write_csv(batch, text, options)
            copy.write(text.getvalue())
