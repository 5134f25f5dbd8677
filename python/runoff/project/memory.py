"""DuckDB's memory, and where it spills."""

import shutil
from pathlib import Path

from runoff.limits import DUCKDB_SHARE
from runoff.settings import Settings
from runoff.sql_text import literal
from runoff.tables import Connection


def limit_memory(con: Connection, settings: Settings, spill_folder: Path) -> None:
    """A database in a file spills beside that file. A database in memory spills to `spill_folder`."""
    query = """
        select path, current_setting('temp_directory') from duckdb_databases()
        where database_name = current_database()"""
    database_file, temp_directory = con.sql(query).fetchall()[0]
    if not database_file and temp_directory != str(spill_folder):
        shutil.rmtree(spill_folder, ignore_errors=True)  # a run that was killed may have left files there
        con.execute(f"set global temp_directory = {literal(spill_folder)}")
    if settings.megabytes:
        con.execute(f"set global memory_limit = '{DUCKDB_SHARE * settings.megabytes:.0f}MB'")
