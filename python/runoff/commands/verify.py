"""`runoff verify`: a kept valuation, worked out again from its own folder by the same graph."""

import argparse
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

_MOST_SHOWN = 40


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    folder = _find(args.date, settings)
    faults = list(archive.alterations(folder))
    for fault in faults:
        print(printable(fault))
    try:
        record = archive.record_of(folder)
        if record["format_version"] > archive.FORMAT_VERSION:
            raise InputError(f"it is in format {record['format_version']}, from a newer Runoff")
        _introduce(record)
        found, booked = _worked_out_again(folder, record)
    except (InputError, RunError, OSError, duckdb.Error, ValueError, LookupError, TypeError) as error:
        raise RunError(f"{folder} cannot be worked out again by Runoff {__version__}: {error}") from None
    versions = f"Runoff {record['version']}", f"Runoff {__version__}"
    if found:
        print()
        show(
            ["mart", "column", "at", f"kept, by {versions[0]}", f"now, by {versions[1]}", "of"],
            found[:_MOST_SHOWN],
            places=4,
        )
        faults.append(f"figures differ in {listing(dict.fromkeys(own.mart for own in found), 99)}")
    if faults:
        by = f"It was kept by {versions[0]}, and checked by {versions[1]}."
        raise RunError(f"{folder} does not agree: {listing(faults, 10)}. {by}")
    print(f"No file has been altered, and {versions[1]} gives the same figures.")
    print(f"The booked reserve is {booked:,.2f}.")


def _find(date: str, settings: Settings) -> Path:
    out = Path(settings.out)
    if (out / archive.FOLDER / archive.INCOMING).exists():  # a run was killed as it signed
        with output_folder(settings):
            archive.settle(out, history.published(out)[0])
    names = sorted(path.name for path in (out / archive.FOLDER).glob("[0-9]*"))
    if date not in names:
        those = f"It has {listing(names, 12)}." if names else "A run keeps one when it is given --final."
        raise InputError(f"There is no valuation {date} in {out / archive.FOLDER}. {those}")
    return out / archive.FOLDER / date


def _introduce(record: dict[str, Any]) -> None:
    commit = f"at commit {record['git_commit']}" if record["git_commit"] else "outside git"
    signed = (
        f"by {record['signed_by']} on {record['run_at'][:16]} UTC, with Runoff {record['version']}, {commit}"
    )
    print(
        printable(
            f"The valuation at {record['valuation_date']} was made final {signed}: {record['final_note']}"
        )
    )


def _worked_out_again(folder: Path, record: dict[str, Any]) -> tuple[list[differences.Difference], float]:
    with tempfile.TemporaryDirectory() as name, local_connection() as con:
        scratch = Path(name)
        # Copies, so that nothing here can touch what is kept.
        marts = shutil.copyfile(folder / PUBLISHED, scratch / "kept.duckdb")
        con.execute(f"attach {literal(marts)} as kept (read_only)")
        con.execute(f"attach {literal(scratch / PUBLISHED)} as earlier; create schema earlier.marts")
        for (table,) in con.sql(
            "select table_name from duckdb_tables() where database_name = 'kept'"
        ).fetchall():
            if table in history.TABLES:
                copy = f"create table earlier.marts.{table} as from kept.marts.{table} where run_id != ?"
                con.execute(copy, [record["run_id"]])
        con.execute("detach earlier")

        keep = {"path": str(scratch / "again.duckdb"), "names": differences.compared()}
        build(
            _settings(folder, record, scratch),
            Project(ROOT),
            [],
            "+runoff.publish.mart_list",
            keep,
            in_memory=True,
        )
        con.execute(f"attach {literal(keep['path'])} as again (read_only)")
        ((booked,),) = con.sql(
            "select coalesce(sum(booked_reserve), 0) from again.booked_reserves"
        ).fetchall()
        return list(differences.between(con, "kept.marts", "again.main")), booked


def _settings(folder: Path, record: dict[str, Any], scratch: Path) -> Settings:
    """As they were, but with the folder's own cells and judgement."""
    tables = {}
    for table, declared in TABLES.items():
        tables[table] = str(scratch / f"{table}.csv")
        Path(tables[table]).write_bytes(declared.empty_seed)
    return replace(
        Settings.from_json((folder / archive.SETTINGS).read_text(encoding="utf-8")),
        input=str(folder / "cells" / archived_cells.READING),
        engine="duckdb",
        assumptions=tables | {table: str(folder / path) for table, path in record["judgement"].items()},
        out=str(scratch),
        final=None,
        supersede_final=True,
    )
