"""`runoff run`: the whole graph, with progress and a table of reserves."""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

from runoff.commands.dbt_build import build
from runoff.commands.sql import open_marts
from runoff.commands.terminal import printable, show
from runoff.project import Project
from runoff.settings import Settings

_STAGES = {
    "intake": "Reading the input",
    "claim_summary": "Reducing claims to cells",
    "input_findings": "Checking the input and building triangles",
    "hindsight": "Projecting and backtesting",
    "ranges": "Simulating",
    "failed_checks": "Testing the marts",
    "publish": "Publishing",
}


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    build(settings, project, [] if args.quiet else [_progress()])
    if not args.quiet:
        show_reserves(settings.out)


def _progress() -> Callable[[Any], None]:
    began, stages = time.monotonic(), dict(_STAGES)

    def on_event(event: Any) -> None:
        if event.info.name == "NodeFinished" and event.data.node_info.node_status in ("error", "fail"):
            stages.clear()  # dbt starts the rest only to skip them
        elif event.info.name == "NodeStart" and (stage := stages.get(event.data.node_info.node_name)):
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
        reading = con.sql("select text from input_reading order by line").fetchall()
    header = ["method", "accident basis", "report basis", "segments"]
    rows = [[*row[:3], f"only {row[3]} of {segments}" if row[3] < segments else None] for row in totals]
    shown = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    _show_warnings("\nCHECK THIS RESERVE", [warning for warning in warnings if warning[2]])
    print("", *(printable(text) for (text,) in reading), sep="\n")
    print(f"\n{'Reserves' if has_paid else 'IBNR'} at {date}, {segments:,} segment{'s' * (segments != 1)}\n")
    show([header[i] for i in shown], [[row[i] for i in shown] for row in rows], places=2)
    print()
    _show_warnings("warning", [warning for warning in warnings if not warning[2]])
    print(f"Published to {out}: report.html, reserves.xlsx, reserves.duckdb and parquet/")
