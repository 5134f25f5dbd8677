"""`runoff run`: the whole graph, with progress and a table of reserves."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from runoff.commands.sql import open_marts
from runoff.commands.terminal import printable, show
from runoff.project import Project, build, progress
from runoff.publish import archive
from runoff.settings import Settings
from runoff.tables import Connection
from runoff.valuation.book import SELECTED, TRANSITIONAL, chain_ladder_of
from runoff.workers import started_early

_MOST_TO_REVIEW = 5


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    with started_early(settings):
        notice = build(settings, project, [] if args.quiet else [progress(print_stage())])
    if notice and (not args.quiet or notice.is_dry_run):  # a scheduler should hear of a dry run
        print(printable(notice.text))
    elif not args.quiet:
        show_reserves(settings.out, args.all_methods)


def print_stage() -> Callable[[str], None]:
    began = time.monotonic()
    return lambda stage: print(f"{time.monotonic() - began:5.0f}s  {stage}", file=sys.stderr, flush=True)


def _show_warnings(label: str, warnings: list[tuple[Any, ...]]) -> None:
    for message, count, _ in warnings:
        print(f"{label}: {printable(message)}" + (f" (and {count - 1:,} like it)" if count > 1 else ""))


def show_reserves(out: str, all_methods: bool = False) -> None:
    with open_marts(out) as con:
        warnings = con.sql("""
            select arg_min(concat_ws(': ', segment, message), rank), count(*), bool_or(doubts_reserve)
            from findings where severity = 'warning' group by code order by min(rank)
        """).fetchall()
        reading = con.sql("select text from input_reading order by line").fetchall()
        _show_warnings("\nCHECK THIS RESERVE", [warning for warning in warnings if warning[2]])
        print("", *(printable(text) for (text,) in reading), sep="\n")
        _show_methods(con, all_methods)
        _show_choices(con)
        _show_events(con)
        _show_booked(con)
        _show_review(con)
        latest = "select if(is_final, valuation_date, null) from runs order by run_number desc limit 1"
        ((final_date,),) = con.sql(latest).fetchall()
    print()
    _show_warnings("warning", [warning for warning in warnings if not warning[2]])
    print(f"Published to {out}: report.html, reserves.xlsx, reserves.duckdb and parquet/")
    if final_date:
        folder = Path(out, archive.FOLDER, str(final_date))
        print(f"Kept in {folder}. `runoff verify {final_date}` works it out again.")


def _show_methods(con: Connection, all_methods: bool) -> None:
    date, note, segments = con.sql(
        "select valuation_date, final_note, (select count(*) from reconciliation) from runs "
        "order by run_number desc limit 1"
    ).fetchall()[0]
    has_paid = con.sql("select count(reserve) > 0 from reserves").fetchall()[0][0]
    amount = "reserve" if has_paid else "ibnr"
    totals = con.sql(f"""
        select
            method,
            sum({amount}) filter (basis = 'accident'),
            sum({amount}) filter (basis = 'report'),
            count(distinct segment) filter ({amount} is not null),
            method in ('selected', 'paid_chain_ladder', 'incurred_chain_ladder')
            or method in (select method from selection_weights)
        from reserves
        group by method
        order by method
    """).fetchall()
    first = [SELECTED, *TRANSITIONAL.values(), chain_ladder_of("incurred"), chain_ladder_of("paid")]
    totals.sort(key=lambda row: first.index(row[0]) if row[0] in first else len(first))
    leading = totals if all_methods else [row for row in totals if row[4]] or totals
    header = ["method", "accident basis", "report basis", "segments"]
    rows = [[*row[:3], f"only {row[3]} of {segments}" if row[3] < segments else None] for row in leading]
    shown = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    title = f"{'Reserves' if has_paid else 'IBNR'} at {date}, {segments:,} segment{'s' * (segments != 1)}"
    print(f"\n{title}" + (f". Final: {printable(note)}" if note else "") + "\n")
    show([header[i] for i in shown], [[row[i] for i in shown] for row in rows], places=2)
    if others := len(totals) - len(leading):
        print(
            f"\n{others} other methods have no weight. They are in the report, and --all-methods prints them."
        )


def _show_choices(con: Connection) -> None:
    effects = con.sql("""
        select ['tail on selected', 'chosen ultimates', 'adjustments'][step], sum(amount)
        from choices semi join reserve_summary using (segment, basis)
        where kind != 'margin' group by step order by step
    """).fetchall()
    if effects:
        selected = con.sql("select sum(coalesce(reserve, ibnr)) from reserve_summary").fetchall()[0][0]
        own = selected - sum(amount for _, amount in effects)
        print()
        show(["", "reserve"], [("the methods' figure", own), *effects, ("selected", selected)], places=2)


def _show_events(con: Connection) -> None:
    ((unearned,),) = con.sql(
        "select sum(unearned) filter (origin_kind = 'underwriting') from reserve_summary"
    ).fetchall()
    if unearned is not None:
        print(f"\nThe origins are underwriting years. {unearned:,.2f} is for accidents yet to happen.")
    rows = con.sql("""
        select
            segment, concat_ws(' ', replace(kind, '_', ' '), name), strftime(from_date, '%Y-%m'), status,
            reserve, reserve_with, reserve_without
        from events order by coalesce(abs(reserve_with - reserve_without), reserve) desc nulls last, 1, 2, 3
    """).fetchall()
    if rows:
        print()
        show(
            ["segment", "event", "from", "status", "its reserve", "selected, with", "without"],
            rows[:_MOST_TO_REVIEW],
            places=2,
        )
        if len(rows) > _MOST_TO_REVIEW:
            print(f"and {len(rows) - _MOST_TO_REVIEW:,} more, in events")


def _show_booked(con: Connection) -> None:
    """The steps that are nil are left out."""
    totals = con.sql(
        "select sum(columns(* exclude (segment, booked_reserve))), sum(booked_reserve) from booked_reserves"
    )
    names = [*(name.replace("_", " ") for name in totals.columns[:-1]), "booked reserve"]
    booked = dict(zip(names, totals.fetchall()[0], strict=True))
    if booked["gross reserve"] is not None:
        ends = ["gross reserve", "booked reserve", *["net reserve"] * bool(booked["ceded reserve"])]
        shown = {
            name: amount
            for name, amount in booked.items()
            if name in ends or (amount and name != "net reserve")
        }
        print()
        show(list(shown), [list(shown.values())], places=2)


def _show_review(con: Connection) -> None:
    opening, data, judgement, exchange = con.sql("""
        select max(opening_date), sum(change_from_data), sum(change_from_judgement), sum(exchange_effect)
        from roll_forward where is_booked
        having count(change_from_data) = count(*)
        union all select null, null, null, null order by 1 limit 1
    """).fetchall()[0]
    if opening:
        print(
            f"\nSince {opening}: {data:+z,.2f} from new data, {judgement:+z,.2f} from changed judgement",
            end="",
        )
        print(f", {exchange:+z,.2f} from exchange rates" if exchange else "")
    query = "select segment, at_stake, reason from segment_review where needs_review order by rank"
    if rows := con.sql(query).fetchall():
        print()
        show(["to review", "at stake", "because"], rows[:_MOST_TO_REVIEW], places=2)
        if len(rows) > _MOST_TO_REVIEW:
            print(f"and {len(rows) - _MOST_TO_REVIEW:,} more, in segment_review")
