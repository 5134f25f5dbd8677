"""One row per earlier run, read back from the published file."""

from pathlib import Path
from typing import Any

from runoff.project import output_folder, report_user_errors, settings_in
from runoff.publish import history


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    # This ref makes a build of everything downstream of the input read the history afresh.
    dbt.ref("runoff", "given_input")
    settings = settings_in(dbt.ref("runoff", "settings"))
    with output_folder(settings):
        runs = history.stored(Path(settings.out))
    return runs
