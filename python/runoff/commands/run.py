"""`runoff run`: the whole graph, with progress and a table of reserves."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from runoff.commands.query import open_marts
from runoff.commands.terminal import Rows, printable, show
from runoff.project import Project, build, progress
from runoff.publish import archive
from runoff.settings import Settings
from runoff.sql_text import sql_file
from runoff.tables import Connection
from runoff.workers import start_workers_early

_MOST_ROWS_SHOWN = 5  # of events, and of segments to review


class _Warning(NamedTuple):
    """A row of sql/warnings.sql."""

    message: str
    finding_count: int
    is_about_reserve: bool


class _MethodTotal(NamedTuple):
    """A row of sql/method_totals.sql."""

    method: str
    accident_total: float | None
    report_total: float | None
    segment_count: int
    is_main: bool  # the method is the selection, a chain ladder, or a method with weight


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    with start_workers_early(settings):
        notice = build(settings, project, [] if args.quiet else [progress(print_stage())])
    if notice and (not args.quiet or notice.is_dry_run):  # a scheduler should hear of a dry run
        print(printable(notice.text))
    elif not args.quiet:
        show_reserves(settings.out, args.all_methods)


def print_stage() -> Callable[[str], None]:
    began = time.monotonic()
    return lambda stage: print(f"{time.monotonic() - began:5.0f}s  {stage}", file=sys.stderr, flush=True)


def show_reserves(out: str, all_methods: bool = False) -> None:
    with open_marts(out) as con:
        warnings = [_Warning(*row) for row in con.sql(sql_file(__file__, "warnings")).fetchall()]
        reading = con.sql("select text from input_reading order by line").fetchall()
        _show_warnings("\nCHECK THIS RESERVE", [warning for warning in warnings if warning.is_about_reserve])
        print()
        for (line,) in reading:
            print(printable(line))
        _show_methods(con, all_methods)
        _show_choices(con)
        _show_events(con)
        _show_booked(con)
        _show_movement(con)
        _show_review(con)
        latest_run = "select valuation_date, is_final from runs order by run_number desc limit 1"
        ((date, is_final),) = con.sql(latest_run).fetchall()
    print()
    _show_warnings("warning", [warning for warning in warnings if not warning.is_about_reserve])
    print(f"Published to {out}: report.html, reserves.xlsx, reserves.duckdb and parquet/")
    if is_final:
        folder = Path(out, archive.FOLDER, str(date))
        print(f"Archived in {folder}. `runoff verify {date}` works it out again.")


def _show_warnings(label: str, warnings: list[_Warning]) -> None:
    for warning in warnings:
        line = f"{label}: {printable(warning.message)}"
        if warning.finding_count > 1:
            line += f" (and {warning.finding_count - 1:,} like it)"
        print(line)


def _show_methods(con: Connection, all_methods: bool) -> None:
    latest_run = "select valuation_date, final_note from runs order by run_number desc limit 1"
    ((date, final_note),) = con.sql(latest_run).fetchall()
    ((segment_count,),) = con.sql("select count(*) from reconciliation").fetchall()
    ((has_paid,),) = con.sql("select count(reserve) > 0 from reserves").fetchall()
    totals = _method_totals(con, "reserve" if has_paid else "ibnr")
    main_totals = [total for total in totals if total.is_main]
    shown_totals = totals if all_methods or not main_totals else main_totals

    amount_name = "Reserves" if has_paid else "IBNR"
    noun = "segment" if segment_count == 1 else "segments"
    title = f"{amount_name} at {date}, {segment_count:,} {noun}"
    if final_note:
        title += f". Final: {printable(final_note)}"
    print(f"\n{title}\n")

    header = ["method", "accident basis", "report basis", "segments"]
    rows = []
    for total in shown_totals:
        coverage = None
        if total.segment_count < segment_count:
            coverage = f"only {total.segment_count} of {segment_count}"
        rows.append([total.method, total.accident_total, total.report_total, coverage])
    filled_columns = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    show([header[i] for i in filled_columns], [[row[i] for i in filled_columns] for row in rows], decimals=2)
    if hidden_count := len(totals) - len(shown_totals):
        print(
            f"\n{hidden_count} other methods have no weight. "
            "They are in the report, and --all-methods prints them."
        )


def _method_totals(con: Connection, amount: str) -> list[_MethodTotal]:
    """The best-known methods come first, and the rest follow in order of name."""
    # runoff.valuation is slow to import, so it is not imported until the build has started its workers.
    from runoff.valuation.book import SELECTED, TRANSITIONAL, chain_ladder_of

    first = [SELECTED, *TRANSITIONAL.values(), chain_ladder_of("incurred"), chain_ladder_of("paid")]
    ranks = {method: rank for rank, method in enumerate(first)}
    rows = con.sql(sql_file(__file__, "method_totals", amount=amount)).fetchall()
    totals = [_MethodTotal(*row) for row in rows]
    return sorted(totals, key=lambda total: ranks.get(total.method, len(first)))


def _show_choices(con: Connection) -> None:
    effects = con.sql(sql_file(__file__, "choice_effects")).fetchall()
    if effects:
        selected = con.sql("select sum(coalesce(reserve, ibnr)) from reserve_summary").fetchall()[0][0]
        before_choices = selected - sum(amount for _, amount in effects)
        rows = [("the methods' figure", before_choices), *effects, ("selected", selected)]
        print()
        show(["", "reserve"], rows, decimals=2)


def _show_events(con: Connection) -> None:
    ((unearned,),) = con.sql(
        "select sum(unearned) filter (origin_kind = 'underwriting') from reserve_summary"
    ).fetchall()
    if unearned is not None:
        print(f"\nThe origins are underwriting years. {unearned:,.2f} is for accidents yet to happen.")
    header = ["segment", "event", "from", "status", "its reserve", "selected, with", "without"]
    _show_first_rows(header, con.sql(sql_file(__file__, "events")).fetchall(), "events")


def _show_booked(con: Connection) -> None:
    """Print the steps from the gross reserve to the booked reserve, without the steps that are nil."""
    result = con.sql(
        "select sum(columns(* exclude (segment, booked_reserve))), sum(booked_reserve) as booked_reserve "
        "from booked_reserves"
    )
    totals = dict(zip(result.columns, result.fetchall()[0], strict=True))
    if totals["gross_reserve"] is None:
        return
    shown = {}
    for column, amount in totals.items():
        if column in ("gross_reserve", "booked_reserve"):
            is_shown = True
        elif column == "net_reserve":
            is_shown = bool(totals["ceded_reserve"])
        else:
            is_shown = bool(amount)
        if is_shown:
            shown[column.replace("_", " ")] = amount
    print()
    show(list(shown), [list(shown.values())], decimals=2)


def _show_movement(con: Connection) -> None:
    rows = con.sql(sql_file(__file__, "movement")).fetchall()
    if not rows:
        return
    opening_date, data, judgement, exchange = rows[0]
    if opening_date:
        causes = f"{data:+z,.2f} from new data, {judgement:+z,.2f} from changed judgement"
        if exchange:
            causes += f", {exchange:+z,.2f} from exchange rates"
        print(f"\nSince {opening_date}: {causes}")


def _show_review(con: Connection) -> None:
    query = "select segment, at_stake, reason from segment_review where needs_review order by rank"
    _show_first_rows(["to review", "at stake", "because"], con.sql(query).fetchall(), "segment_review")


def _show_first_rows(header: list[str], rows: Rows, mart: str) -> None:
    if rows:
        print()
        show(header, rows[:_MOST_ROWS_SHOWN], decimals=2)
    if len(rows) > _MOST_ROWS_SHOWN:
        print(f"and {len(rows) - _MOST_ROWS_SHOWN:,} more, in {mart}")
