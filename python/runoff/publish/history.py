"""This run's record, and the earlier runs that are carried from one published file to the next."""

import datetime as dt
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import duckdb
import pandas as pd
import pyarrow as pa

from runoff import __version__
from runoff.errors import RunError
from runoff.inputs import Intake, local_connection
from runoff.inputs.judgement import AssumptionFile, assumptions_of, hashes_of
from runoff.moving import retry_while_locked
from runoff.periods import last_day
from runoff.project import Invocation, marts
from runoff.publish import dry_runs, signature
from runoff.settings import Settings
from runoff.sql_text import identifier, literal, sql_file
from runoff.tables import Connection, Relation, schema, typed

PUBLISHED = "reserves.duckdb"
# models/marts/runs.sql writes the version for the tables of format 1. Each later table has a version column.
# An earlier format lacks some columns, which load as null. So a run in format 1 is not final, and a run in
# format 2 has no target.
FORMAT_VERSION = 3
TABLES = [name for name, mart in marts().items() if mart.is_history]
_TABLES_IN_EVERY_FORMAT = ("runs", "reserve_history", "cash_flow_history")
_RECORD_SCHEMA = schema(
    "run_id varchar, run_at timestamp, valuation_date date, triangle_grain integer, fiscal_offset integer, "
    "input varchar, input_hashes varchar, settings varchar, assumptions varchar, version varchar, "
    "claims_reused boolean, final_note varchar, exchange_rates varchar, target varchar, signed_by varchar, "
    "git_commit varchar, repeats varchar, dry_run varchar"
)


class PublishedContents(NamedTuple):
    run_ids: set[str]
    tables: set[str]


def record(
    invocation: Invocation,
    settings: Settings,
    files: list[AssumptionFile],
    intake: Intake,
    calendars: pd.DataFrame,
    stored_history: Relation,
) -> pa.Table:
    """This run's row of the mart `runs`, with two more columns.

    `repeats` is the id of the final run that this run only repeats. `dry_run` is the reason that this run is
    a dry run. Each is null where it does not apply.
    """
    if calendars.empty:
        return typed(_RECORD_SCHEMA)
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    judgement = [
        {"assumption": table, "place": row.location, "reason": row["reason"], "entry": json.loads(row.entry)}
        for table, row in assumptions_of(files).rows()
    ]
    this_run = {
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
    stored_runs = stored_history.select("unnest(runs, recursive := true)").order("run_number")
    earlier_runs = stored_runs.to_arrow_table().to_pylist()
    this_run["dry_run"] = dry_runs.why(invocation, settings, [run["target"] for run in earlier_runs])
    if settings.final:
        judgement_paths = [file.path for file in files if file.table]
        if settings.mapping:
            judgement_paths.append(settings.mapping)
        this_run |= signature.of(invocation.project, judgement_paths)
    if not settings.supersede_final and not this_run["dry_run"]:
        this_run["repeats"] = dry_runs.repeated_final_run_id(earlier_runs, this_run, settings)
    return pa.Table.from_pylist([this_run], _RECORD_SCHEMA)


def stored(out: Path) -> pa.Table:
    """A row for each published run, with its rows of each history table as a list."""
    with _attach_previous(out) as (con, published_tables):
        for name in TABLES:
            columns = [f"{identifier(column.name)} {column.data_type}" for column in marts()[name].columns]
            con.execute(f"create table {name} ({', '.join(columns)})")
        if published_tables is not None:
            _copy_tables(con, published_tables, out / PUBLISHED)
        return con.sql(sql_file(__file__, "stored_runs", history_tables=TABLES)).to_arrow_table()


def published(out: Path) -> PublishedContents:
    """The runs and the tables that the published file holds now."""
    with _attach_previous(out) as (con, published_tables):
        if published_tables is None:
            return PublishedContents(run_ids=set(), tables=set())
        rows = con.sql("select run_id from previous.marts.runs").fetchall()
        return PublishedContents(run_ids={run_id for (run_id,) in rows}, tables=published_tables)


@contextmanager
def _attach_previous(out: Path) -> Iterator[tuple[Connection, set[str] | None]]:
    """Yield a connection with the published file attached as `previous`, and the names of the file's tables.

    If there is no published file, nothing is attached and the names are None.
    """
    path = out / PUBLISHED
    with local_connection() as con:
        if not path.exists():
            yield con, None
            return
        # A copy opens even while someone holds the published file for writing.
        copy = out / ".runoff" / "previous.duckdb"
        retry_while_locked(partial(shutil.copyfile, path, copy), path, "Nothing was published.")
        try:
            con.execute(f"attach {literal(copy)} as previous (type duckdb, read_only)")
            query = """
                select table_name from duckdb_tables()
                where database_name = 'previous' and schema_name = 'marts'"""
            yield con, {name for (name,) in con.sql(query).fetchall()}
        except duckdb.Error as error:
            raise RunError(
                f"{path} is damaged or is not Runoff's, so its history cannot be carried "
                f"on: {str(error).splitlines()[0]} Restore it, or move it away to start afresh."
            ) from None
        finally:
            con.execute("detach database if exists previous")
            copy.unlink()


def _copy_tables(con: Connection, published_tables: set[str], path: Path) -> None:
    """Copy the history from the attached file, unless a newer release wrote it."""
    tables = [name for name in TABLES if name in _TABLES_IN_EVERY_FORMAT or name in published_tables]
    for name in tables:
        if not any(column.name == "format_version" for column in marts()[name].columns):
            continue
        version = con.sql(f"select max(format_version) from previous.marts.{name}").fetchall()[0][0]
        if (version or 0) > FORMAT_VERSION:
            raise RunError(
                f"{path} holds history in format {version}, from a newer Runoff than this one, "
                f"which reads format {FORMAT_VERSION}. Upgrade Runoff."
            )
    for name in tables:
        con.execute(f"insert into {name} by name from previous.marts.{name}")
