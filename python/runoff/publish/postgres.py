"""The marts in PostgreSQL, replaced in one transaction.

Rows are deleted and loaded again, and no table is dropped or truncated. So grants and users'
views survive, and readers neither wait nor see an empty table.
"""

import datetime as dt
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

URL_VARIABLE = "RUNOFF_POSTGRES_URL"
# A table's comment ends with these marks, so that a later run can tell which tables it may change.
_RUNOFF_MARK = "Published by Runoff."
_TAGGED_MODEL_MARK = "A tagged model."
_RENAMED_TYPES = {"double": "double precision", "float": "real", "hugeint": "numeric", "tinyint": "smallint"}
_SHARED_TYPES = re.compile(r"boolean|smallint|integer|bigint|date|timestamp|decimal\(\d+,\d+\)")
_ROWS_PER_BATCH = 100_000


@contextmanager
def loaded(con: Connection, marts: Sequence[Mart], schema: str) -> Iterator[None]:
    """Load the marts in a transaction that commits on exit, so that the files can be published first."""
    with connect(URL_VARIABLE) as server:
        # Altering a table locks its readers out, so that is done and committed before the long load.
        _start_transaction(server, schema)
        for mart in marts:
            table = _table_name(schema, mart)
            if _runoff_table_exists(server, table):
                _upgrade_table(server, table, mart)
        server.commit()

        _start_transaction(server, schema)
        if not server.execute("select 1 from pg_namespace where nspname = %s", [schema]).fetchone():
            server.execute(f"create schema {identifier(schema)}")
        run_ids = [run_id for (run_id,) in con.sql("select run_id from runs").fetchall()]
        dates = [date for (date,) in con.sql("select distinct valuation_date from runs").fetchall()]
        for mart in marts:
            table = _table_name(schema, mart)
            if not _runoff_table_exists(server, table):
                server.execute(f"create table {table} ()")
                _upgrade_table(server, table, mart)
            _write_comments(server, table, mart)
            if mart.name in history.TABLES:
                _make_way_for_runs(server, table, run_ids, dates)
            else:
                server.execute(f"delete from {table}")
                _match_column_types(server, table, mart)
            _copy_rows(con, server, table, mart)
        _empty_untagged_models(server, schema, marts)
        yield


def _table_name(schema: str, mart: Mart) -> str:
    return f"{identifier(schema)}.{identifier(mart.name)}"


def _postgres_type(column: Column) -> str:
    """A user's model may hold any DuckDB type. A type that PostgreSQL lacks is published as text."""
    if _SHARED_TYPES.fullmatch(column.data_type):
        return column.data_type
    return _RENAMED_TYPES.get(column.data_type, "text")


def _start_transaction(server: Any, schema: str) -> None:
    """Set how literals are read, and wait for any other run that is publishing to this schema."""
    server.execute("set local standard_conforming_strings = on")
    server.execute("select pg_advisory_xact_lock(hashtext(%s))", [f"runoff {schema}"])


def _runoff_table_exists(server: Any, table: str) -> bool:
    """Raises an error if a table of this name exists but Runoff did not publish it."""
    query = "select to_regclass(%s) is not null, obj_description(to_regclass(%s), 'pg_class')"
    exists, comment = server.execute(query, [table, table]).fetchone()
    if exists and _RUNOFF_MARK not in (comment or ""):
        raise RunError(
            f"PostgreSQL has a table {table} that is not Runoff's. Set postgres_schema to another schema."
        )
    return bool(exists)


def _upgrade_table(server: Any, table: str, mart: Mart) -> None:
    """Alter the table only where needed, so that an ordinary run takes no lock that a reader would notice."""
    query = "select attname from pg_attribute where attrelid = to_regclass(%s) and not attisdropped"
    existing_columns = {name for (name,) in server.execute(query, [table])}
    changes = [
        f"add column {identifier(column.name)} {_postgres_type(column)}"
        for column in mart.columns
        if column.name not in existing_columns
    ]
    # A table in a publication cannot be deleted from unless its rows can be told apart.
    query = "select relreplident = 'd' from pg_class where oid = to_regclass(%s)"
    (has_default_identity,) = server.execute(query, [table]).fetchone()
    if has_default_identity:
        changes.append("replica identity full")
    if changes:
        server.execute(f"alter table {table} {', '.join(changes)}")


def _write_comments(server: Any, table: str, mart: Mart) -> None:
    if mart.is_tagged_model:
        description = f"{mart.description} {_TAGGED_MODEL_MARK} {_RUNOFF_MARK}"
    else:
        description = f"{mart.description} {_RUNOFF_MARK}"
    statements = [f"comment on table {table} is {literal(description)}"]
    for column in mart.columns:
        statements.append(
            f"comment on column {table}.{identifier(column.name)} is {literal(column.description)}"
        )
    server.execute(";".join(statements))


def _make_way_for_runs(server: Any, table: str, run_ids: list[str], dates: list[dt.date]) -> None:
    """Delete a history table's rows for the runs that are about to be loaded.

    Runs that only the server has are retained, but at these valuation dates they are no longer current.
    """
    escaped_table = table.replace("%", "%%")
    server.execute(f"delete from {escaped_table} where run_id = any(%s)", [run_ids])
    server.execute(
        f"update {escaped_table} set is_current = false where is_current and valuation_date = any(%s)",
        [dates],
    )


def _match_column_types(server: Any, table: str, mart: Mart) -> None:
    """A user's model may change a column's type, and the old type would round the new values.

    The table must be empty.
    """
    if not mart.is_tagged_model:
        return
    query = """
        select format_type(atttypid, atttypmod) from pg_attribute
        where attrelid = to_regclass(%s) and attname = %s"""
    for column in mart.columns:
        # The type is spelled as format_type spells it.
        new_type = _postgres_type(column).replace("decimal", "numeric")
        new_type = new_type.replace("timestamp", "timestamp without time zone")
        (old_type,) = server.execute(query, [table, column.name]).fetchone()
        if old_type != new_type:
            server.execute(
                f"alter table {table} alter column {identifier(column.name)} type {new_type} using null"
            )


def _copy_rows(con: Connection, server: Any, table: str, mart: Mart) -> None:
    columns = ", ".join(identifier(column.name) for column in mart.columns)
    values = ", ".join(_csv_value(column) for column in mart.columns)
    options = pyarrow.csv.WriteOptions(include_header=False)
    with server.cursor().copy(f"copy {table} ({columns}) from stdin (format csv, encoding 'UTF8')") as copy:
        rows = con.sql(f"select {values} from {identifier(mart.name)}")
        for batch in rows.to_arrow_reader(_ROWS_PER_BATCH):
            buffer = io.BytesIO()
            pyarrow.csv.write_csv(batch, buffer, options)
            copy.write(buffer.getvalue())


def _csv_value(column: Column) -> str:
    """DuckDB's SQL for a column, in a type that can be written as CSV."""
    if _postgres_type(column) in ("text", "numeric"):
        return f"{identifier(column.name)}::varchar"
    return identifier(column.name)


def _empty_untagged_models(server: Any, schema: str, marts: Sequence[Mart]) -> None:
    """A model that is no longer tagged must not go on showing an old run's figures."""
    query = """
        select relname from pg_class join pg_namespace on relnamespace = pg_namespace.oid
        where nspname = %s and relkind = 'r' and obj_description(pg_class.oid, 'pg_class') like %s"""
    comment_pattern = f"%{_TAGGED_MODEL_MARK} {_RUNOFF_MARK}"
    published_models = {name for (name,) in server.execute(query, [schema, comment_pattern])}
    for name in sorted(published_models - {mart.name for mart in marts}):
        server.execute(f"delete from {identifier(schema)}.{identifier(name)}")
