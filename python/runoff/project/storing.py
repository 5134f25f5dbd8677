"""Storing a Python model's result as a table. The materialization runoff_table calls this."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

from runoff.project.user_errors import report_user_errors
from runoff.tables import Connection, load_rows


@report_user_errors
def store(con: Connection, schema: str, name: str, rows: Any) -> None:
    """`rows` is one table, or a generator of parts.

    The parts are written as they come, so that the whole result is never in memory.
    """
    if not isinstance(rows, Generator):
        load_rows(con, f"create or replace table {schema}.{name} as", rows)
        return
    unfinished = f"{schema}.runoff_unfinished"
    (original_vacuum_tasks,) = con.sql("select current_setting('max_vacuum_tasks')").fetchall()[0]
    # Vacuuming would merge each part with all the parts before it.
    con.execute("set max_vacuum_tasks = 0")
    try:
        with closing(rows):
            for number, part in enumerate(rows):
                if number == 0:
                    load_rows(con, f"create or replace table {unfinished} as", part)
                else:
                    load_rows(con, f"insert into {unfinished}", part)
        con.execute(
            f"begin; drop table if exists {schema}.{name}; alter table {unfinished} rename to {name}; commit"
        )
    finally:
        con.execute(f"set max_vacuum_tasks = {original_vacuum_tasks}")
