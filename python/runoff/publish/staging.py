"""Writing the DuckDB file, the Parquet, the report and the workbook, aside."""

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
_SORTED_AT_ONCE = 50  # segments of a large mart, which bounds the memory that publishing takes
_LABELS = 2000  # distinct values, beyond which a column is of amounts, and a dictionary of them is wasted
Relations = Sequence[tuple[Mart, str]]  # each with where it was built


def stage(
    con: Connection, relations: Relations, staging: Path, settings: Settings, server: ExitStack
) -> None:
    """Write every file aside, and leave `server` holding PostgreSQL's transaction, if there is one."""
    home = con.sql("select current_database()").fetchall()[0][0]
    # It needs no log: if the run dies, the file is thrown away.
    options = f"storage_version '{STORAGE_VERSION}', recovery_mode no_wal_writes"
    con.execute(f"attach {literal(staging / PUBLISHED)} as staged ({options})")
    try:
        con.execute("create schema staged.marts; use staged.marts")
        _write_side_by_side(con, relations, staging)
        con.execute("checkpoint staged")
        if settings.publish_postgres:
            server.enter_context(
                postgres.loaded(con, [mart for mart, _ in relations], settings.postgres_schema)
            )
    finally:
        with suppress(duckdb.Error):  # all is checkpointed, or an error is already on its way
            con.execute(f"use {identifier(home)}; detach staged")


def _write_side_by_side(con: Connection, relations: Relations, staging: Path) -> None:
    def start(write: Callable[..., object], *given: object) -> Future[None]:
        def work() -> None:
            with con.cursor() as own:
                write(own.execute("use staged.marts"), *given)

        return pool.submit(work)

    def finish(tasks: list[Future[None]]) -> None:
        for task in tasks:
            task.result()

    # The large marts are most of the rows, and the workbook needs none, so they are written meanwhile.
    large, others = ([own for own in relations if own[0].is_large == size] for size in (True, False))
    with ThreadPoolExecutor(3) as pool:
        finish([start(_write_mart, *own) for own in others])
        last = [start(write_workbook, staging / "reserves.xlsx")]
        segments = con.sql("select distinct segment from reconciliation order by segment").fetchall()
        cuts = [literal(name) for (name,) in segments[_SORTED_AT_ONCE::_SORTED_AT_ONCE]]
        finish([start(_write_mart, *own, cuts) for own in large])
        last += [start(_write_parquet, own, staging) for own in (large, others)]
        last += [start(write_page, staging / "report.html")]
        with suppress(duckdb.TransactionException):  # it is refused while the workbook's query is older
            con.execute("checkpoint staged")
        finish(last)


def _write_parquet(con: Connection, relations: Relations, staging: Path) -> None:
    for mart, _ in relations:
        path = staging / "parquet" / f"{mart.name}.parquet"
        con.execute(f"copy {identifier(mart.name)} to {literal(path)} (dictionary_size_limit {_LABELS})")


def _write_mart(con: Connection, mart: Mart, relation: str, cuts: Sequence[str] = ()) -> None:
    """It is written in parts, which `cuts` give the first segments of."""
    table, keys = identifier(mart.name), ", ".join(map(identifier, mart.keys))
    for first, beyond in pairwise([None, *cuts, None]):
        statement = f"insert into {table}" if first else f"create table {table} as"
        lower, upper = f"segment >= {first}" if first else "true", f"segment < {beyond}" if beyond else "true"
        con.execute(f"{statement} from {relation} where {lower} and {upper} {keys and f'order by {keys}'}")
    comments = [f"comment on table {table} is {literal(mart.description)}"] + [
        f"comment on column {table}.{identifier(c.name)} is {literal(c.description)}" for c in mart.columns
    ]
    con.execute(";".join(comments))
    broken = " or ".join(
        f"not isfinite({identifier(c.name)})" for c in mart.columns if c.data_type == "double"
    )
    if broken and (rows := con.execute(f"from {table} where {broken} limit 1").fetchall()):
        raise RunError(f"The mart {mart.name} holds NaN or infinity, in {rows[0]}.")
