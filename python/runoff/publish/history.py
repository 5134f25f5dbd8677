"""Earlier runs, carried from one published file to the next."""

import shutil
from pathlib import Path

import duckdb
import pandas as pd

from runoff.errors import Failure
from runoff.inputs.source import Connection
from runoff.publish import PUBLISHED
from runoff.publish.catalog import marts
from runoff.sql_text import literal
from runoff.tables import part_name

FORMAT_VERSION = 1  # models/marts/runs.sql writes it for the first three tables, and the last has its own
TABLES = ("runs", "reserve_history", "cash_flow_history", "expected_payments")


def load(con: Connection, model: str, out: Path) -> pd.DataFrame:
    """Write `<model>__<table>` for each history table: empty if nothing is published yet."""
    for name in TABLES:
        columns = ", ".join(f'"{c.name}" {c.data_type}' for c in marts()[name].columns)
        con.execute(f"create or replace table {part_name(model, name)} ({columns})")
    if (out / PUBLISHED).exists():
        # A copy opens even while someone holds the published file for writing.
        copy = shutil.copyfile(out / PUBLISHED, out / ".runoff" / "previous.duckdb")
        try:
            con.execute(f"attach {literal(copy)} as previous (type duckdb, read_only)")
            _copy_tables(con, model, out / PUBLISHED)
        except duckdb.Error as error:
            raise Failure(
                f"{out / PUBLISHED} is damaged or is not Runoff's, so its history cannot be carried "
                f"on: {str(error).splitlines()[0]} Restore it, or move it away to start afresh."
            ) from None
        finally:
            con.execute("detach database if exists previous")
            copy.unlink()
    return pd.DataFrame({"table_name": TABLES})


def _copy_tables(con: Connection, model: str, published: Path) -> None:
    query = (
        "select table_name from duckdb_tables() where database_name = 'previous' and schema_name = 'marts'"
    )
    # The first release stored no expected_payments.
    stored = [name for name in TABLES if name != "expected_payments" or (name,) in con.sql(query).fetchall()]
    for name in {"runs", "expected_payments"}.intersection(stored):
        version = con.sql(f"select max(format_version) from previous.marts.{name}").fetchall()[0][0]
        if (version or 0) > FORMAT_VERSION:
            raise Failure(
                f"{published} holds history in format {version}, from a newer Runoff than this one, "
                f"which reads format {FORMAT_VERSION}. Upgrade Runoff."
            )
    for name in stored:
        con.execute(f"insert into {part_name(model, name)} by name from previous.marts.{name}")
