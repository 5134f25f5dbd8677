"""The marts in PostgreSQL, replaced in one transaction.

Rows are deleted and loaded again, and no table is dropped or truncated. So grants and users'
views survive, and readers neither wait nor see an empty table.
"""

import io
from typing import Any

import pyarrow.csv

from runoff.errors import Failure
from runoff.inputs.source import Connection
from runoff.inputs.sql_text import identifier, literal
from runoff.postgres import connect
from runoff.publish import history
from runoff.publish.catalog import Mart, marts

URL = "RUNOFF_POSTGRES_URL"
MARK = "Published by Runoff."
_TYPES = {"varchar": "text", "double": "double precision"}


def publish(con: Connection, schema: str) -> None:
    with connect(URL) as server:
        server.execute("set local standard_conforming_strings = on")
        server.execute("select pg_advisory_xact_lock(hashtext(%s))", [f"runoff {schema}"])
        if not server.execute("select 1 from pg_namespace where nspname = %s", [schema]).fetchone():
            server.execute(f"create schema {identifier(schema)}")
        run_ids = [run_id for (run_id,) in con.sql("select run_id from runs").fetchall()]
        dates = [day for (day,) in con.sql("select distinct valuation_date from runs").fetchall()]
        for mart in marts().values():
            table = f"{identifier(schema)}.{mart.name}"
            _shape(server, table, mart)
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
            _load(con, server, table, mart)


def _shape(server: Any, table: str, mart: Mart) -> None:
    query = "select to_regclass(%s) is not null, obj_description(to_regclass(%s), 'pg_class')"
    exists, comment = server.execute(query, [table, table]).fetchone()
    if exists and MARK not in (comment or ""):
        raise Failure(
            f"PostgreSQL has a table {table} that is not Runoff's. Set postgres_schema to another schema."
        )
    query = "select attname from pg_attribute where attrelid = to_regclass(%s) and not attisdropped"
    present = {name for (name,) in server.execute(query, [table])}
    statements = [] if exists else [f"create table {table} ()"]
    statements.append(f"comment on table {table} is {literal(f'{mart.description} {MARK}')}")
    for column in mart.columns:
        name, kind = identifier(column.name), _TYPES.get(column.data_type, column.data_type)
        if column.name not in present:
            statements.append(f"alter table {table} add column {name} {kind}")
        statements.append(f"comment on column {table}.{name} is {literal(column.description)}")
    server.execute(";".join(statements))


def _load(con: Connection, server: Any, table: str, mart: Mart) -> None:
    columns = ", ".join(identifier(column.name) for column in mart.columns)
    options = pyarrow.csv.WriteOptions(include_header=False)
    with server.cursor().copy(f"copy {table} ({columns}) from stdin (format csv, encoding 'UTF8')") as copy:
        for batch in con.sql(f"select {columns} from {mart.name}").to_arrow_reader(100_000):
            text = io.BytesIO()
            pyarrow.csv.write_csv(batch, text, options)
            copy.write(text.getvalue())
