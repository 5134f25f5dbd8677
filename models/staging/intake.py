"""One row for how the input was read, and one for each claim row that SQL cannot read from its source."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from runoff.inputs import Intake, assumptions_in, begin, intake_table, read_input
from runoff.project import Invocation, limit_memory, report_user_errors, settings_in


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    invocation = Invocation.from_model(dbt.ref("runoff", "invocation"))
    settings = settings_in(dbt.ref("runoff", "settings"))
    assumptions = assumptions_in(dbt.ref("runoff", "assumption_files"))
    given_input = dbt.ref("runoff", "given_input")

    invocation.project.check_input(settings)
    if invocation.is_empty:
        begin(session)
        return intake_table(session, Intake("no rows", shape="empty"))
    if settings.spark_remote:  # the model `settings` has this address without its token
        settings = replace(settings, spark_remote=invocation.settings().spark_remote)
    limit_memory(session, settings, Path(settings.out) / ".runoff" / "spill")

    input_is_a_model = given_input.columns != ["input_is_not_a_model"]
    input_relation = f"({given_input.sql_query()})" if input_is_a_model else None
    intake = read_input(session, settings, assumptions, reuse=True, model=input_relation)
    return intake_table(session, intake)
