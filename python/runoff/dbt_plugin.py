"""A dbt-duckdb plugin. It makes a second `dbt build` wait for the first, as both need one database file."""

from pathlib import Path
from typing import Any

from dbt.adapters.duckdb.plugins import BasePlugin

from runoff.project import hold

WAIT_SECONDS = 3600


class Plugin(BasePlugin):
    def update_connection_config(self, creds: Any, config: dict[str, Any]) -> None:
        config["autoinstall_known_extensions"] = False  # installing an extension is a network call
        config["max_vacuum_tasks"] = 0  # tables are replaced whole, so vacuuming them is wasted work
        if creds.path != ":memory:":
            self.lock = hold(Path(f"{creds.path}.lock"), WAIT_SECONDS, creds.path)
