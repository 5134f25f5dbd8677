"""A Python model's answer, as a table. The materialization runoff_table calls this."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

from runoff.project.user_errors import report_user_errors
from runoff.tables import Connection, load_rows


@report_user_errors
def store(con: Connection, schema: str, name: str, rows: Any) -> None:
    """A generator's tables are written as they come, so that the whole is never in memory."""
    if not isinstance(rows, Generator):
        load_rows(con, f"create or replace table {schema}.{name} as", rows)
        return
    aside = f"{schema}.runoff_unfinished"
    (usual,) = con.sql("select current_setting('max_vacuum_tasks')").fetchall()[0]
    con.execute("set max_vacuum_tasks = 0")  # or each part is merged with all that came before it
    try:
        with closing(rows):
            for number, part in enumerate(rows):
                load_rows(
                    con, f"insert into {aside}" if number else f"create or replace table {aside} as", part
                )
        con.execute(
            f"begin; drop table if exists {schema}.{name}; alter table {aside} rename to {name}; commit"
        )
    finally:
        con.execute(f"set max_vacuum_tasks = {usual}")
