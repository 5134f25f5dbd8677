"""Writing the DuckDB file, the Parquet files, the report and the workbook to the staging folder."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path

import duckdb

from runoff.errors import RunError
from runoff.project import Mart
from runoff.publish import postgres
from runoff.publish.history import PUBLISHED
from runoff.report import write_page, write_workbook
from runoff.settings import Settings
from runoff.sql_text import identifier, literal
from runoff.tables import Connection

STORAGE_VERSION = "v1.2.0"  # BI drivers lag behind DuckDB
# A large mart is sorted this many segments at a time, which bounds the memory that publishing takes.
_SORTED_AT_ONCE = 50
# A column with more distinct values than this holds amounts, so a Parquet dictionary would be wasted on it.
_DICTIONARY_SIZE_LIMIT = 2000
_WRITER_THREADS = 3
Relations = Sequence[tuple[Mart, str]]  # each mart, with the relation that it was built in


def stage(
    con: Connection, relations: Relations, staging: Path, settings: Settings, postgres_transaction: ExitStack
) -> None:
    """Write every file to `staging`, and load PostgreSQL if the settings ask for that.

    The load is committed when the caller closes `postgres_transaction`.
    """
    original_database = con.sql("select current_database()").fetchall()[0][0]
    # The file needs no write-ahead log, because it is thrown away if the run dies.
    options = f"storage_version '{STORAGE_VERSION}', recovery_mode no_wal_writes"
    con.execute(f"attach {literal(staging / PUBLISHED)} as staged ({options})")
    try:
        con.execute("create schema staged.marts; use staged.marts")
        _write_in_parallel(con, relations, staging)
        con.execute("checkpoint staged")
        if settings.publish_postgres:
            marts = [mart for mart, _ in relations]
            postgres_transaction.enter_context(postgres.loaded(con, marts, settings.postgres_schema))
    finally:
        # Either everything is checkpointed by now, or an earlier error is already being raised.
        with suppress(duckdb.Error):
            con.execute(f"use {identifier(original_database)}; detach staged")


def _write_in_parallel(con: Connection, relations: Relations, staging: Path) -> None:
    large_marts = [(mart, relation) for mart, relation in relations if mart.is_large]
    small_marts = [(mart, relation) for mart, relation in relations if not mart.is_large]
    with ThreadPoolExecutor(_WRITER_THREADS) as pool:

        def start(write: Callable[..., object], *arguments: object) -> Future[None]:
            return pool.submit(_write_on_new_cursor, con, write, *arguments)

        _wait_for([start(_write_mart, mart, relation) for mart, relation in small_marts])

        # The large marts have most of the rows. The workbook reads none of them, so it is written meanwhile.
        workbook_task = start(write_workbook, staging / "reserves.xlsx")
        boundaries = _part_boundaries(con)
        _wait_for([start(_write_mart, mart, relation, boundaries) for mart, relation in large_marts])

        remaining_tasks = [
            workbook_task,
            start(_write_parquet, large_marts, staging),
            start(_write_parquet, small_marts, staging),
            start(write_page, staging / "report.html"),
        ]
        # DuckDB refuses a checkpoint while an older query, which here is the workbook's, is still running.
        with suppress(duckdb.TransactionException):
            con.execute("checkpoint staged")
        _wait_for(remaining_tasks)


def _write_on_new_cursor(con: Connection, write: Callable[..., object], *arguments: object) -> None:
    with con.cursor() as cursor:
        cursor.execute("use staged.marts")
        write(cursor, *arguments)


def _wait_for(tasks: list[Future[None]]) -> None:
    for task in tasks:
        task.result()


def _part_boundaries(con: Connection) -> list[str]:
    """The segments at which the second and later parts of a large mart begin."""
    segments = con.sql("select distinct segment from reconciliation order by segment").fetchall()
    return [segment for (segment,) in segments[_SORTED_AT_ONCE::_SORTED_AT_ONCE]]


def _write_parquet(con: Connection, relations: Relations, staging: Path) -> None:
    for mart, _ in relations:
        path = staging / "parquet" / f"{mart.name}.parquet"
        options = f"dictionary_size_limit {_DICTIONARY_SIZE_LIMIT}"
        con.execute(f"copy {identifier(mart.name)} to {literal(path)} ({options})")


def _write_mart(con: Connection, mart: Mart, relation: str, boundaries: Sequence[str] = ()) -> None:
    """Copy a mart to the staged file in the order of its keys. A new part begins at each boundary segment."""
    table = identifier(mart.name)
    keys = ", ".join(identifier(key) for key in mart.keys)
    order_by = f"order by {keys}" if keys else ""
    edges = [None, *(literal(segment) for segment in boundaries), None]
    for part_start, next_part_start in pairwise(edges):
        lower_bound = f"segment >= {part_start}" if part_start else "true"
        upper_bound = f"segment < {next_part_start}" if next_part_start else "true"
        rows = f"from {relation} where {lower_bound} and {upper_bound} {order_by}"
        if part_start is None:
            con.execute(f"create table {table} as {rows}")
        else:
            con.execute(f"insert into {table} {rows}")
    _write_comments(con, mart)
    _check_finite(con, mart)


def _write_comments(con: Connection, mart: Mart) -> None:
    table = identifier(mart.name)
    statements = [f"comment on table {table} is {literal(mart.description)}"]
    for column in mart.columns:
        statements.append(
            f"comment on column {table}.{identifier(column.name)} is {literal(column.description)}"
        )
    con.execute(";".join(statements))


def _check_finite(con: Connection, mart: Mart) -> None:
    float_columns = [identifier(column.name) for column in mart.columns if column.data_type == "double"]
    if not float_columns:
        return
    is_not_finite = " or ".join(f"not isfinite({column})" for column in float_columns)
    bad_rows = con.execute(f"from {identifier(mart.name)} where {is_not_finite} limit 1").fetchall()
    if bad_rows:
        raise RunError(f"The mart {mart.name} holds NaN or infinity, in {bad_rows[0]}.")
