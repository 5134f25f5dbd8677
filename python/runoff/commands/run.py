"""`runoff run`: `dbt build` in this process, with progress and a table of reserves."""

import argparse
import gc
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from runoff import __version__
from runoff.commands.sql import open_marts
from runoff.commands.terminal import printable, show
from runoff.errors import Failure, Refusal
from runoff.project import ROOT, link_models
from runoff.settings import Settings

_STAGES = {
    "intake": "Reading the input",
    "claim_summary": "Reducing claims to cells",
    "input_review": "Checking the input and building triangles",
    "valuation": "Projecting, backtesting and simulating",
    "failed_checks": "Testing the marts",
    "publish": "Publishing",
}
_UNREADABLE = (
    "Conversion Error",
    "Invalid Input Error",
    "Out of Range Error",
    "Invalid Error",
    "TProtocolException",
)


def main(args: argparse.Namespace, settings: Settings, project: Path) -> None:
    build(settings, project, [] if args.quiet else [_progress()])
    if not args.quiet:
        show_reserves(settings.out)


def build(settings: Settings, project: Path, callbacks: list[Callable[[Any], None]]) -> None:
    gc.freeze()
    gc.set_threshold(200_000, 50, 100)  # dbt's imports and parse make many objects and free few
    from dbt.cli.main import dbtRunner

    from runoff.graph import state

    link_models(project)
    state.settings, state.error = settings, None
    try:
        with _target_folder(project) as target:
            outcome = dbtRunner(callbacks=callbacks).invoke(
                [
                    "build",
                    "--project-dir",
                    str(project),
                    "--profiles-dir",
                    str(ROOT),
                    "--profile",
                    "runoff",
                    "--target",
                    "memory",
                    "--target-path",
                    target,
                    "--log-path",
                    target,
                    "--log-level",
                    "none",
                    "--log-level-file",
                    "none",
                    "--no-send-anonymous-usage-stats",
                    "--no-write-json",
                ]
            )
    finally:
        state.settings = None
        state.end()
        gc.freeze()  # or the interpreter spends a second collecting on its way out
    if not outcome.success:
        raise state.error or _explained(outcome, settings)


@contextmanager
def _target_folder(project: Path) -> Iterator[str]:
    """dbt's parse of the project is kept between runs. It holds no claims and no settings."""
    name = hashlib.sha256(f"{project} {ROOT} {__version__}".encode()).hexdigest()[:16]
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "runoff", name)
        folder.mkdir(parents=True, exist_ok=True)
        usable = os.access(folder, os.W_OK)
    except (OSError, RuntimeError):  # a scheduler's account may have no home
        usable = False
    with tempfile.TemporaryDirectory() if not usable else nullcontext(str(folder)) as target:
        yield target


def _explained(outcome: Any, settings: Settings) -> Exception:
    if isinstance(outcome.exception, KeyboardInterrupt):
        return Failure("Interrupted.")
    failed = [r for r in outcome.result or [] if r.status in ("error", "fail")]
    for result in failed:
        if result.node.name == "claim_summary" and any(kind in result.message for kind in _UNREADABLE):
            return Refusal(f"{settings.input}: {result.message.splitlines()[1].strip()}")
    causes = [f"{result.node.name}: {result.message}" for result in failed] or [str(outcome.exception)]
    return Failure("\n".join(["The build failed.", *causes]))


def _progress() -> Callable[[Any], None]:
    began = time.monotonic()

    def on_event(event: Any) -> None:
        if event.info.name == "NodeStart" and (stage := _STAGES.get(event.data.node_info.node_name)):
            print(f"{time.monotonic() - began:5.0f}s  {stage}", file=sys.stderr, flush=True)

    return on_event


def _show_warnings(label: str, warnings: list[tuple[Any, ...]]) -> None:
    for message, count, _ in warnings:
        print(f"{label}: {printable(message)}" + (f" (and {count - 1:,} like it)" if count > 1 else ""))


def show_reserves(out: str) -> None:
    with open_marts(out) as con:
        date, segments = con.sql(
            "select arg_max(valuation_date, run_number), (select count(*) from reconciliation) from runs"
        ).fetchall()[0]
        has_paid = con.sql("select count(reserve) > 0 from reserves").fetchall()[0][0]
        amount = "reserve" if has_paid else "ibnr"
        totals = con.sql(f"""
            select
                method,
                sum({amount}) filter (basis = 'accident'),
                sum({amount}) filter (basis = 'report'),
                count(distinct segment) filter ({amount} is not null)
            from reserves
            group by method
            order by
                method <> 'selected', method not like 'transitional%', method not like '%chain_ladder%',
                method
        """).fetchall()
        warnings = con.sql("""
            select arg_min(concat_ws(': ', segment, message), rank), count(*), bool_or(doubts_reserve)
            from findings where severity = 'warning' group by code order by min(rank)
        """).fetchall()
    header = ["method", "accident basis", "report basis", "segments"]
    rows = [[*row[:3], f"only {row[3]} of {segments}" if row[3] < segments else None] for row in totals]
    shown = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    _show_warnings("\nCHECK THIS RESERVE", [warning for warning in warnings if warning[2]])
    print(f"\n{'Reserves' if has_paid else 'IBNR'} at {date}, {segments:,} segment{'s' * (segments != 1)}\n")
    show([header[i] for i in shown], [[row[i] for i in shown] for row in rows], places=2)
    print()
    _show_warnings("warning", [warning for warning in warnings if not warning[2]])
    print(f"Published to {out}: report.html, reserves.xlsx, reserves.duckdb and parquet/")
