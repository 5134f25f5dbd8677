"""The output folder. Everything is written aside first, and then renamed into place."""

import ctypes
import os
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path

import duckdb

from runoff.errors import Failure
from runoff.project import output_folder
from runoff.publish import history, postgres
from runoff.publish.catalog import Mart
from runoff.publish.history import PUBLISHED
from runoff.report import write_page, write_workbook
from runoff.settings import Settings
from runoff.sql_text import identifier, literal
from runoff.tables import Connection, Relation

STORAGE_VERSION = "v1.2.0"  # BI drivers lag behind DuckDB
_WINDOWS_TRIES = 30
_SORTED_AT_ONCE = 50  # segments of a state mart, which bounds the memory that publishing takes
Relations = Sequence[tuple[Mart, str]]  # each with where it was built


def publish(
    con: Connection, relations: Relations, settings: Settings, runs: Relation, failed_checks: Relation
) -> None:
    # `dbt run` skips the tests, so they are enforced here as well.
    if failed := failed_checks.limit(5).fetchall():
        raise Failure("Checks failed: " + "; ".join(" ".join(map(str, row)) for row in failed))
    with output_folder(settings):
        _publish(con, relations, settings, {run_id for (run_id,) in runs.select("run_id").fetchall()})


def _publish(con: Connection, relations: Relations, settings: Settings, run_ids: set[str]) -> None:
    out = Path(settings.out)
    runs, tables = history.published(out)
    if missed := runs - run_ids:
        raise Failure(
            f"Run {max(missed)} was published to {out} after this build read the history, and would be "
            "lost. Nothing was published. Build again."
        )
    staging = out / ".runoff" / "staging"
    shutil.rmtree(staging, ignore_errors=True)  # a killed run's
    (staging / "parquet").mkdir(parents=True)
    try:
        with ExitStack() as server:
            _stage(con, relations, staging, settings, server)
            for path in staging.rglob("*.*"):
                _flush(path)
            _move_into_place(staging, out, commit_server=server.close)
        for name in filter(str.isidentifier, tables - {mart.name for mart, _ in relations}):
            (out / "parquet" / f"{name}.parquet").unlink(missing_ok=True)  # a model that is no longer tagged
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _stage(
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

    # The state marts are most of the rows, and the workbook needs none, so they are written meanwhile.
    of_states = [own for own in relations if own[0].name.startswith("state_") and own[0].keys]
    others = [own for own in relations if own not in of_states]
    with ThreadPoolExecutor(3) as pool:
        finish([start(_write_mart, *own) for own in others])
        last = [start(write_workbook, staging / "reserves.xlsx")]
        segments = con.sql("select distinct segment from reconciliation order by segment").fetchall()
        cuts = [literal(name) for (name,) in segments[_SORTED_AT_ONCE::_SORTED_AT_ONCE]]
        finish([start(_write_mart, *own, cuts) for own in of_states])
        last += [start(_write_parquet, own, staging) for own in (of_states, others)]
        last += [start(write_page, staging / "report.html")]
        with suppress(duckdb.TransactionException):  # it is refused while the workbook's query is older
            con.execute("checkpoint staged")
        finish(last)


def _write_parquet(con: Connection, relations: Relations, staging: Path) -> None:
    for mart, _ in relations:
        path = staging / "parquet" / f"{mart.name}.parquet"
        con.execute(f"copy {identifier(mart.name)} to {literal(path)}")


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
    if broken and (rows := con.sql(f"from {table} where {broken} limit 1").fetchall()):
        raise Failure(f"The mart {mart.name} holds NaN or infinity, in {rows[0]}.")


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _move_into_place(staging: Path, out: Path, commit_server: Callable[[], None]) -> None:
    """The DuckDB file goes first: it holds the history, so its rename is the commit."""
    # The log of someone who wrote to the old file would be replayed on the new one.
    (out / f"{PUBLISHED}.wal").unlink(missing_ok=True)
    _replace(staging / PUBLISHED, out / PUBLISHED, "Nothing was published.")
    try:
        commit_server()
    except Failure as failure:
        raise Failure(
            f"{failure}. The local files are published, but PostgreSQL may hold the last run."
        ) from None
    finally:
        _move_the_rest(staging, out)


def _move_the_rest(staging: Path, out: Path) -> None:
    late = f"{PUBLISHED} is new, but that file is still the last run's."
    parquet, ours = out / "parquet", {path.name for path in (staging / "parquet").iterdir()}
    if not parquet.exists():
        os.replace(staging / "parquet", parquet)
    elif (
        parquet.is_symlink() or set(os.listdir(parquet)) - ours or not _exchange(staging / "parquet", parquet)
    ):
        for name in ours:
            _replace(staging / "parquet" / name, parquet / name, late)
    for name in ("report.html", "reserves.xlsx"):
        _replace(staging / name, out / name, late)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    at_cwd, exchange = -100, 2
    return swap is not None and swap(at_cwd, bytes(one), at_cwd, bytes(other), exchange) == 0


def _replace(new: Path, old: Path, outcome: str) -> None:
    for _ in range(_WINDOWS_TRIES if os.name == "nt" else 1):
        try:
            return os.replace(new, old)
        except PermissionError:
            time.sleep(1)  # Windows cannot replace a file that a reader has open
    raise Failure(f"{old} is protected, or is open in another program. {outcome}")
