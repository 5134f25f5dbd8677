"""DuckDB's memory, and where it spills."""

import shutil
from pathlib import Path

from runoff.limits import DUCKDB_SHARE
from runoff.settings import Settings
from runoff.sql_text import literal
from runoff.tables import Connection


def limit_memory(con: Connection, settings: Settings, spill: Path) -> None:
    """A database in a file spills beside itself. One in memory is given `spill`."""
    query = "select path, current_setting('temp_directory') from duckdb_databases()"
    file, folder = con.sql(f"{query} where database_name = current_database()").fetchall()[0]
    if not file and folder != str(spill):
        shutil.rmtree(spill, ignore_errors=True)  # a killed run's
        con.execute(f"set global temp_directory = {literal(spill)}")
    if settings.megabytes:
        con.execute(f"set global memory_limit = '{DUCKDB_SHARE * settings.megabytes:.0f}MB'")
