"""`runoff sql`: a query on the published marts."""

import argparse
from pathlib import Path

import duckdb

from runoff.commands.terminal import show
from runoff.errors import InputError, RunError
from runoff.project import Project
from runoff.publish import PUBLISHED
from runoff.settings import Settings
from runoff.sql_text import literal
from runoff.tables import Connection


def open_marts(out: str) -> Connection:
    path = Path(out) / PUBLISHED
    if not path.exists():
        raise InputError(f"There is no {path}. Run `runoff run` first, or give its folder with --out.")
    con = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        con.execute(f"attach {literal(path)} as published (read_only); use published.marts")
    except duckdb.Error as error:
        raise RunError(f"{path} cannot be opened: {error}") from None
    return con


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    with open_marts(settings.out) as con:
        try:
            rows = con.execute(args.statement).fetchall()
        except (duckdb.Error, AttributeError) as error:
            is_empty = not args.statement.strip(" ;")
            raise InputError("The query is empty." if is_empty else str(error)) from None
        show([column[0] for column in con.description or []], rows, args.format)
