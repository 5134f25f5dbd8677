"""The output folder. Everything is written aside first, and then renamed into place."""

import ctypes
import os
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from runoff.errors import Failure, Refusal
from runoff.project import output_folder
from runoff.publish import history
from runoff.publish.history import PUBLISHED
from runoff.publish.staging import Relations, stage
from runoff.settings import Settings
from runoff.tables import Connection, Relation

_WINDOWS_TRIES = 30


def publish(
    con: Connection, relations: Relations, settings: Settings, runs: Relation, failed_checks: Relation
) -> None:
    # `dbt run` skips the tests, so they are enforced here as well.
    if failed := failed_checks.limit(5).fetchall():
        raise Failure("Checks failed: " + "; ".join(" ".join(map(str, row)) for row in failed))
    if settings.confirm_booked is not None:
        _confirm_booked(con, relations, settings.confirm_booked)
    with output_folder(settings):
        _publish(con, relations, settings, {run_id for (run_id,) in runs.select("run_id").fetchall()})


def _confirm_booked(con: Connection, relations: Relations, agreed: float) -> None:
    (relation,) = (relation for mart, relation in relations if mart.name == "booked_reserves")
    booked = con.sql(f"select coalesce(sum(booked_reserve), 0) from {relation}").fetchall()[0][0]
    if abs(booked - agreed) > 0.0051 + 1e-9 * abs(agreed):
        raise Refusal(
            f"The booked reserve is {booked:,.2f}, and not the {agreed:,.2f} that was confirmed. "
            "Nothing was published."
        )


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
            stage(con, relations, staging, settings, server)
            for path in staging.rglob("*.*"):
                _flush(path)
            _move_into_place(staging, out, commit_server=server.close)
        for name in filter(str.isidentifier, tables - {mart.name for mart, _ in relations}):
            (out / "parquet" / f"{name}.parquet").unlink(missing_ok=True)  # a model that is no longer tagged
    finally:
        shutil.rmtree(staging, ignore_errors=True)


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
