"""DuckDB's memory, and where it spills."""

import shutil
from pathlib import Path

import duckdb

from runoff.settings import Settings
from runoff.sql_text import literal

_DUCKDB_SHARE = 0.65  # of memory_limit: the rest is for Python, and what DuckDB does not count


def limit_memory(con: duckdb.DuckDBPyConnection, settings: Settings, spill: Path) -> None:
    """A database in a file spills beside itself. One in memory is given `spill`."""
    query = "select path, current_setting('temp_directory') from duckdb_databases()"
    file, folder = con.sql(f"{query} where database_name = current_database()").fetchall()[0]
    if not file and folder != str(spill):
        shutil.rmtree(spill, ignore_errors=True)  # a killed run's
        con.execute(f"set global temp_directory = {literal(spill)}")
    if size := settings.memory_limit:
        number = size.rstrip("MGTiB ")
        megabytes = float(number) * {"M": 1, "G": 1e3, "T": 1e6}[size[len(number) :].strip()[0]]
        con.execute(f"set global memory_limit = '{_DUCKDB_SHARE * megabytes:.0f}MB'")
