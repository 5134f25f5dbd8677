"""Makes a second `dbt build` in one project wait for the first, whose work file it needs."""

from pathlib import Path
from typing import Any

from dbt.adapters.duckdb.plugins import BasePlugin

from runoff.project import hold

WAIT_SECONDS = 3600


class Plugin(BasePlugin):
    def update_connection_config(self, creds: Any, config: dict[str, Any]) -> None:
        config["autoinstall_known_extensions"] = False  # that would be a network call
        config["max_vacuum_tasks"] = 0  # tables here are replaced whole, so tidying one is wasted
        if creds.path != ":memory:":
            self.lock = hold(Path(f"{creds.path}.lock"), WAIT_SECONDS, creds.path)
