"""One row for how the input was read, and one for each claim row that SQL cannot read where it lies."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from runoff.inputs import Intake, assumptions_in, begin, intake_table, take_in
from runoff.project import Invocation, limit_memory, report_user_errors, settings_in


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    invocation, settings = (
        Invocation.from_model(dbt.ref("runoff", "invocation")),
        settings_in(dbt.ref("runoff", "settings")),
    )
    assumptions, given = (
        assumptions_in(dbt.ref("runoff", "assumption_files")),
        dbt.ref("runoff", "given_input"),
    )
    invocation.project.check_input(settings)
    if invocation.is_empty:
        begin(session)
        return intake_table(session, Intake("no rows", shape="empty"))
    if settings.spark_remote:  # its token is kept out of the tables
        settings = replace(settings, spark_remote=invocation.settings().spark_remote)
    limit_memory(session, settings, Path(settings.out) / ".runoff" / "spill")
    relation = None if given.columns == ["input_is_not_a_model"] else f"({given.sql_query()})"
    return intake_table(session, take_in(session, settings, assumptions, True, relation))
