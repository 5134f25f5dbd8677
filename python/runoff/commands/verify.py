"""`runoff verify`: an archived valuation, worked out again from its own folder by the same graph."""

import argparse
import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb

from runoff import __version__
from runoff.assumptions import TABLES
from runoff.commands.terminal import printable, show
from runoff.errors import InputError, RunError, listing
from runoff.inputs import archived_cells, local_connection
from runoff.project import ROOT, Project, build, output_folder
from runoff.publish import PUBLISHED, archive, differences, history
from runoff.settings import Settings
from runoff.sql_text import literal
from runoff.tables import Connection
from runoff.valuation.triangle_methods import declared_methods

_MOST_DIFFERENCES_SHOWN = 40
_TO_THE_MINUTE = len("2025-12-31 23:59")


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    folder = _archived_folder(args.date, settings)
    faults = list(archive.alterations(folder))
    for fault in faults:
        print(printable(fault))
    try:
        record = archive.record_of(folder)
        if record["format_version"] > archive.FORMAT_VERSION:
            raise InputError(f"it is in format {record['format_version']}, from a newer Runoff")
        _show_signature(record)
        differing, booked = _worked_out_again(folder, record)
    except (InputError, RunError, OSError, duckdb.Error, ValueError, LookupError, TypeError) as error:
        raise RunError(f"{folder} cannot be worked out again by Runoff {__version__}: {error}") from None
    archived_by = f"Runoff {record['version']}"
    checked_by = f"Runoff {__version__}"
    if differing:
        header = ["mart", "column", "at", f"archived, by {archived_by}", f"now, by {checked_by}", "of"]
        print()
        show(header, differing[:_MOST_DIFFERENCES_SHOWN], decimals=4)
        marts = dict.fromkeys(difference.mart for difference in differing)
        faults.append(f"figures differ in {listing(marts, len(marts))}")
    if faults:
        raise RunError(
            f"{folder} does not agree: {listing(faults, 10)}. "
            f"It was archived by {archived_by}, and checked by {checked_by}."
        )
    print(f"No file has been altered, and {checked_by} gives the same figures.")
    print(f"The booked reserve is {booked:,.2f}.")


def _archived_folder(date: str, settings: Settings) -> Path:
    out = Path(settings.out)
    if (out / archive.FOLDER / archive.INCOMING).exists():  # a run was killed as it signed
        with output_folder(settings):
            archive.settle(out, history.published(out)[0])
    names = sorted(path.name for path in (out / archive.FOLDER).glob("[0-9]*"))
    if date not in names:
        hint = f"It has {listing(names, 12)}." if names else "A run archives one when it is given --final."
        raise InputError(f"There is no valuation {date} in {out / archive.FOLDER}. {hint}")
    return out / archive.FOLDER / date


def _show_signature(record: dict[str, Any]) -> None:
    commit = f"at commit {record['git_commit']}" if record["git_commit"] else "outside git"
    signed_at = record["run_at"][:_TO_THE_MINUTE]
    signature = (
        f"The valuation at {record['valuation_date']} was made final by {record['signed_by']} "
        f"on {signed_at} UTC, with Runoff {record['version']}, {commit}: {record['final_note']}"
    )
    print(printable(signature))


def _worked_out_again(folder: Path, record: dict[str, Any]) -> tuple[list[differences.Difference], float]:
    """The figures that differ from the archive's, and the booked reserve."""
    with tempfile.TemporaryDirectory() as temporary, local_connection() as con:
        scratch = Path(temporary)
        # The marts are copied, so that nothing here can alter the archive.
        archived_marts = shutil.copyfile(folder / PUBLISHED, scratch / "archived.duckdb")
        con.execute(f"attach {literal(archived_marts)} as archived (read_only)")
        _write_earlier_history(con, scratch / PUBLISHED, record["run_id"])

        rebuilt_marts = str(scratch / "rebuilt.duckdb")
        to_copy = {"path": rebuilt_marts, "names": differences.compared()}
        settings = _settings(folder, record, scratch)
        build(settings, Project(ROOT), [], "+runoff.publish.mart_list", to_copy, in_memory=True)
        con.execute(f"attach {literal(rebuilt_marts)} as rebuilt")
        if newer := differences.drop_newer_methods(con, declared_methods(), "archived.marts", "rebuilt.main"):
            print(f"These methods are newer than the valuation, and are not compared: {listing(newer, 20)}.")
        total_query = "select coalesce(sum(booked_reserve), 0) from rebuilt.booked_reserves"
        ((booked,),) = con.sql(total_query).fetchall()
        return list(differences.between(con, "archived.marts", "rebuilt.main")), booked


def _write_earlier_history(con: Connection, path: Path, run_id: str) -> None:
    """Write the history that the archived run started from, which is the archive's without that run."""
    con.execute(f"attach {literal(path)} as earlier; create schema earlier.marts")
    tables = con.sql("select table_name from duckdb_tables() where database_name = 'archived'").fetchall()
    for (table,) in tables:
        if table in history.TABLES:
            copy = f"create table earlier.marts.{table} as from archived.marts.{table} where run_id != ?"
            con.execute(copy, [run_id])
    con.execute("detach earlier")


def _settings(folder: Path, record: dict[str, Any], scratch: Path) -> Settings:
    """The archived settings, changed to read the archived cells and judgement and to write to `scratch`."""
    table_paths = {}
    for table, declared in TABLES.items():
        empty_seed = scratch / f"{table}.csv"
        empty_seed.write_bytes(declared.empty_seed)
        table_paths[table] = str(empty_seed)
    for table, path in record["judgement"].items():
        table_paths[table] = str(folder / path)
    archived = json.loads((folder / archive.SETTINGS).read_bytes())
    archived.setdefault("correlation_root", "eigenvectors")  # as releases before that setting drew them
    return replace(
        Settings.from_json(json.dumps(archived)),
        input=str(folder / "cells" / archived_cells.READING),
        engine="duckdb",
        assumptions=table_paths,
        out=str(scratch),
        final=None,
        supersede_final=True,
    )
