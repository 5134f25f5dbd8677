"""`runoff check`: what was understood and what is wrong, without a run."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from runoff.commands.terminal import printable, show
from runoff.engines import claim_sql
from runoff.errors import Refusal, listing
from runoff.inputs.assumption_files import assumptions_of, read_files
from runoff.inputs.audit import abridged
from runoff.inputs.intake import REDUCED, Intake, local_connection, reading, take_in
from runoff.inputs.review import calendars_of, review
from runoff.periods import first_day, grain_name, last_day
from runoff.project import Project
from runoff.resources import limit_memory
from runoff.settings import Settings


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    files = read_files(project, settings)
    assumptions = assumptions_of(files)
    project.check_input(settings)
    with tempfile.TemporaryDirectory() as folder, local_connection() as con:
        limit_memory(con, settings, Path(folder) / "spill")
        intake = take_in(con, settings, assumptions, reuse=False)
        _show_columns(intake)
        with reading(intake.name):
            con.execute(f"insert into {REDUCED} {claim_sql.compiled('claim_reduction', intake.selects)}")
        summary = abridged(con.table(REDUCED))
    findings = [*project.doubts({}), *(finding for file in files for finding in file.findings)]
    findings += review(intake, summary, settings, assumptions)
    calendars = calendars_of(intake, summary)
    grains = " or ".join(map(grain_name, sorted(set(calendars.grain))))
    print(
        f"\nValued at {last_day(calendars.valuation_month.max())}, with origins by "
        f"{grain_name(calendars.triangle_grain.max())}"
        f" and {'development' if intake.triangles else 'states'} by {grains}.\n"
    )
    totals = _triangle_totals(intake.triangles.cells) if intake.triangles else _claim_totals(summary)
    totals = totals.reset_index().astype(object)
    show(list(totals.columns), totals.where(totals.notna(), None).to_numpy().tolist(), places=2)
    if rows := [(name, row.place, str(row)) for name, row in assumptions.rows()]:
        print()
        show(["assumption", "place", "read as"], rows)
    print()
    for finding in sorted(findings, key=lambda f: ["error", "warning", "info"].index(f.severity)):
        print(printable(f"{finding.severity}: {finding}"))
    if errors := [finding.code for finding in findings if finding.severity == "error"]:
        raise Refusal(f"A run would stop on {listing(dict.fromkeys(errors))}.")
    print("Nothing in the input would stop a run.")


def _show_columns(intake: Intake) -> None:
    print(printable(f"{intake.name} is read as: {intake.shape}\n"))
    named = {name: [c for c in columns if c in intake.header] for name, columns in intake.columns.items()}
    if named:
        show(["read as", "column"], [(name, ", ".join(own) or "(across)") for name, own in named.items()])
    used = {column for columns in named.values() for column in columns}
    if (
        (unused := [column for column in intake.header if column not in used])
        and all(named.values())
        and named
    ):
        print(printable(f"Not used: {listing(unused, 40)}"))


def _claim_totals(summary: pd.DataFrame) -> pd.DataFrame:
    latest = summary[summary.part == "latest"].groupby("segment")
    open_claims = summary[(summary.part == "latest") & (summary.is_closed == 0)].groupby("segment")
    counts = {
        "rows": summary[summary.part == "input"].groupby("segment").claims.sum(),
        "claims": latest.claims.sum(),
        "open": open_claims.claims.sum(),
    }
    first = summary[summary.part == "cell"].groupby("segment").report_origin.min()
    return (
        pd.DataFrame(counts)
        .fillna(0)
        .astype(int)
        .assign(
            first_report=first.dropna().map(first_day),
            paid=latest.paid_after.sum(),
            case_reserve=latest.estimate_after.sum(),
        )
    )


def _triangle_totals(cells: pd.DataFrame) -> pd.DataFrame:
    latest = cells.sort_values("period").groupby(["segment", "origin_month"]).last()
    by_segment = cells.groupby("segment")
    return (
        latest.groupby("segment")[["paid", "incurred", "premium"]]
        .sum(min_count=1)
        .assign(
            cells=by_segment.size(),
            first_origin=by_segment.origin_month.min().map(first_day),
            last_origin=by_segment.origin_month.max().map(first_day),
        )
    )
