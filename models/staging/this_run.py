"""One row: this run's id, and the input, settings and judgement that went into it."""

from typing import Any

from runoff.inputs import files_in, intake_in
from runoff.project import Invocation, report_user_errors, settings_in
from runoff.publish import history


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    return history.record(
        Invocation.from_model(dbt.ref("runoff", "invocation")),
        settings_in(dbt.ref("runoff", "settings")),
        files_in(dbt.ref("runoff", "assumption_files")),
        intake_in(dbt.ref("runoff", "intake")),
        dbt.ref("runoff", "calendars").df(),
        dbt.ref("runoff", "stored_history"),
    )
