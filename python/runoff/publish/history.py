"""This run's record, and the earlier runs that are carried from one published file to the next."""

import datetime as dt
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from runoff import __version__
from runoff.errors import RunError
from runoff.inputs import Intake, local_connection
from runoff.inputs.judgement import AssumptionFile, assumptions_of, hashes_of
from runoff.moving import when_free
from runoff.periods import last_day
from runoff.project import Invocation, marts
from runoff.publish import dry_runs, signature
from runoff.settings import Settings
from runoff.sql_text import literal
from runoff.tables import Connection, Relation, schema, typed

PUBLISHED = "reserves.duckdb"
# models/marts/runs.sql writes it for the tables of the first format, and each of the others has its own.
# An earlier format lacks some columns, which load as null.
# So format 1's runs are not final, and format 2's have no target.
FORMAT_VERSION = 3
TABLES = [name for name, mart in marts().items() if mart.is_history]
_IN_EVERY_FORMAT = ("runs", "reserve_history", "cash_flow_history")
_RECORD = schema(
    "run_id varchar, run_at timestamp, valuation_date date, triangle_grain integer, fiscal_offset integer, "
    "input varchar, input_hashes varchar, settings varchar, assumptions varchar, version varchar, "
    "claims_reused boolean, final_note varchar, exchange_rates varchar, target varchar, signed_by varchar, "
    "git_commit varchar, repeats varchar, dry_run varchar"
)


def record(
    invocation: Invocation,
    settings: Settings,
    files: list[AssumptionFile],
    intake: Intake,
    calendars: pd.DataFrame,
    history: Relation,
) -> pa.Table:
    """This run's row of the mart `runs`; the final run that it only `repeats`; and why it is a `dry_run`."""
    if calendars.empty:
        return typed(_RECORD)
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    judgement = [
        {"assumption": table, "place": row.location, "reason": row["reason"], "entry": json.loads(row.entry)}
        for table, row in assumptions_of(files).rows()
    ]
    row = {
        "run_id": f"{now:%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}",
        "run_at": now,
        "valuation_date": last_day(calendars.valuation_month.max()),
        "triangle_grain": calendars.triangle_grain.max(),
        "fiscal_offset": calendars.fiscal_offset.max(),
        "input": intake.name,
        "input_hashes": json.dumps(intake.hashes | hashes_of(files)),
        "settings": settings.shown().to_json(),
        "assumptions": json.dumps(judgement, separators=(",", ":")),
        "version": __version__,
        "claims_reused": intake.from_cache,
        "final_note": settings.final,
        "exchange_rates": json.dumps(intake.rates) if intake.rates else None,
        "target": invocation.target_name,
    }
    runs = history.select("unnest(runs, recursive := true)").order("run_number").to_arrow_table().to_pylist()
    row["dry_run"] = dry_runs.why(invocation, settings, [run["target"] for run in runs])
    if settings.final:
        row |= signature.of(
            invocation.project,
            [*(file.path for file in files if file.table), *filter(None, [settings.mapping])],
        )
    if not settings.supersede_final and not row["dry_run"]:
        row["repeats"] = dry_runs.final_repeated(runs, row, settings)
    return pa.Table.from_pylist([row], _RECORD)


def stored(out: Path) -> pa.Table:
    """A row for each published run, with its rows of each history table as a list."""
    with _previous(out) as (con, present):
        for name in TABLES:
            columns = ", ".join(f'"{c.name}" {c.data_type}' for c in marts()[name].columns)
            con.execute(f"create table {name} ({columns})")
        if present is not None:
            _copy_tables(con, present, out / PUBLISHED)
        lists = [
            f"(select list(own) from {name} as own where own.run_id = run.run_id) as {name}"
            for name in TABLES
        ]
        return con.sql(f"select run_id, {', '.join(lists)} from runs as run").to_arrow_table()


def published(out: Path) -> tuple[set[str], set[str]]:
    """The runs and the tables in the published file, as it is now."""
    with _previous(out) as (con, present):
        runs = con.sql("select run_id from previous.marts.runs").fetchall() if present is not None else []
        return {run_id for (run_id,) in runs}, present or set()


@contextmanager
def _previous(out: Path) -> Iterator[tuple[Connection, set[str] | None]]:
    """A connection with the published file attached, and its tables' names; or None, if there is no file."""
    with local_connection() as con:
        if not (out / PUBLISHED).exists():
            yield con, None
            return
        # A copy opens even while someone holds the published file for writing.
        copy = out / ".runoff" / "previous.duckdb"
        when_free(partial(shutil.copyfile, out / PUBLISHED, copy), out / PUBLISHED, "Nothing was published.")
        try:
            con.execute(f"attach {literal(copy)} as previous (type duckdb, read_only)")
            query = "select table_name from duckdb_tables() where database_name = 'previous'"
            yield con, {name for (name,) in con.sql(f"{query} and schema_name = 'marts'").fetchall()}
        except duckdb.Error as error:
            raise RunError(
                f"{out / PUBLISHED} is damaged or is not Runoff's, so its history cannot be carried "
                f"on: {str(error).splitlines()[0]} Restore it, or move it away to start afresh."
            ) from None
        finally:
            con.execute("detach database if exists previous")
            copy.unlink()


def _copy_tables(con: Connection, present: set[str], published: Path) -> None:
    tables = [name for name in TABLES if name in _IN_EVERY_FORMAT or name in present]
    for name in tables:
        if not any(column.name == "format_version" for column in marts()[name].columns):
            continue
        version = con.sql(f"select max(format_version) from previous.marts.{name}").fetchall()[0][0]
        if (version or 0) > FORMAT_VERSION:
            raise RunError(
                f"{published} holds history in format {version}, from a newer Runoff than this one, "
                f"which reads format {FORMAT_VERSION}. Upgrade Runoff."
            )
    for name in tables:
        con.execute(f"insert into {name} by name from previous.marts.{name}")
