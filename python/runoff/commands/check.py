"""`runoff check`: what was understood and what is wrong, without publishing anything."""

import argparse
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd

from runoff.assumptions import TABLES
from runoff.commands.terminal import printable, show
from runoff.errors import MAP_HINT, InputError, listing
from runoff.findings import READ_BACK, Finding
from runoff.inputs import Intake, input_findings, read_once
from runoff.inputs.judgement import assumptions_of, read_files
from runoff.inputs.summary import Summary
from runoff.periods import first_day
from runoff.project import Project, build
from runoff.publish import PUBLISHED
from runoff.settings import Settings

# The codes of the findings that are about rows of the assumption tables.
_JUDGEMENT_CODES = (
    "implausible_judgement ages_have_moved amount_carried_on premium_carried_on pick_has_passed "
    "judgement_expired judgement_not_yet_made"
).split()
_SEVERITY_ORDER = ("error", "warning", "info")
_MOST_UNUSED_SHOWN = 40


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    files = read_files(project, settings)
    assumptions = assumptions_of(files)
    project.check_input(settings)
    intake, summary = read_once(settings, assumptions)
    _show_columns(intake)
    findings = [*project.ignored_vars({}), *(finding for file in files for finding in file.findings)]
    findings += input_findings(intake, summary, settings, assumptions)
    print()
    for finding in findings:
        if finding.code == READ_BACK:
            print(printable(finding.message))
    print()
    findings = [finding for finding in findings if finding.code != READ_BACK]
    totals = _triangle_totals(intake.triangles.cells) if intake.triangles else _claim_totals(summary)
    totals = totals.reset_index().astype(object)
    show(list(totals.columns), totals.where(totals.notna(), None).to_numpy().tolist(), decimals=2)
    if rows := [(name, row.location, str(row)) for name, row in assumptions.rows()]:
        print()
        show(["assumption", "place", "read as"], rows)
    has_errors = any(finding.severity == "error" for finding in findings)
    has_rows_to_value = any(not TABLES[table].role.shapes_cells for table, _ in assumptions.rows())
    if has_rows_to_value and not has_errors:
        findings += _judgement_findings(settings, project)
    print()
    for finding in sorted(findings, key=lambda finding: _SEVERITY_ORDER.index(finding.severity)):
        print(printable(f"{finding.severity}: {finding}"))
    if errors := [finding.code for finding in findings if finding.severity == "error"]:
        raise InputError(f"A run would stop on {listing(dict.fromkeys(errors))}.\n{MAP_HINT}")
    print("Nothing in the input would stop a run.")


def _judgement_findings(settings: Settings, project: Project) -> list[Finding]:
    """Only a valuation can tell whether a row applies, so today's valuation is made in a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        history = Path(settings.out, PUBLISHED)
        if history.exists():
            shutil.copyfile(history, Path(folder, PUBLISHED))
        quick = replace(settings, out=folder, backtests=0, simulations=0, final=None, supersede_final=True)
        copy_path = str(Path(folder, "findings_copy.duckdb"))
        select = "+runoff.checks.failed_checks +runoff.marts.findings"
        build(quick, project, [], select, {"path": copy_path, "names": ["findings"]}, in_memory=True)
        query = "select distinct severity, code, message, segment from findings where code in ? order by all"
        with duckdb.connect(copy_path) as con:
            return [Finding(*row) for row in con.execute(query, [_JUDGEMENT_CODES]).fetchall()]


def _show_columns(intake: Intake) -> None:
    print(printable(f"{intake.name} is read as: {intake.shape}\n"))
    columns_by_role = {role: ", ".join(names) for role, names in intake.columns.items() if role != "amount"}
    if columns_by_role or intake.made_of:
        show(["read as", "column"], list((columns_by_role | intake.made_of).items()))
    if intake.unused:
        print(printable(f"Not used: {listing(intake.unused, _MOST_UNUSED_SHOWN)}"))


def _claim_totals(summary: Summary) -> pd.DataFrame:
    latest = summary.latest.groupby("segment")
    counts = {
        "rows": summary.profile.groupby("segment").input_rows.sum(),
        "claims": latest.claims.sum(),
        "open": summary.latest[summary.latest.is_closed == 0].groupby("segment").claims.sum(),
    }
    first_report = summary.cells.groupby("segment").report_origin.min().dropna().map(first_day)
    totals = pd.DataFrame(counts).fillna(0).astype(int)
    return totals.assign(
        first_report=first_report, paid=latest.paid.sum(), case_reserve=latest.case_reserve.sum()
    )


def _triangle_totals(cells: pd.DataFrame) -> pd.DataFrame:
    latest = cells.sort_values("period").groupby(["segment", "origin_month"]).last()
    origins = cells.groupby("segment").origin_month
    totals = latest.groupby("segment")[["paid", "incurred", "premium"]].sum(min_count=1)
    first = origins.min().map(first_day)
    last = origins.max().map(first_day)
    return totals.assign(cells=origins.size(), first_origin=first, last_origin=last)
