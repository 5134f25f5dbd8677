"""One row per segment: when it is valued, at what grain, and on which diagonals."""

from typing import Any

from runoff.inputs import CALENDARS, calendars_of, intake_in
from runoff.inputs.summary import Summary
from runoff.project import report_user_errors
from runoff.tables import typed


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    dbt.ref("runoff", "input_findings")  # nothing is built on an input that failed its checks
    intake = intake_in(dbt.ref("runoff", "intake"))
    if intake.shape == "empty":
        return typed(CALENDARS)
    summary = Summary(dbt.ref("runoff", "claim_summary"))
    return typed(CALENDARS, calendars_of(intake, summary))
