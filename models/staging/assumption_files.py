"""One row per file of the actuary's judgement, with its rows checked and typed."""

from typing import Any

from runoff.inputs import files_table
from runoff.inputs.judgement import read_files
from runoff.project import Invocation, report_user_errors, settings_in


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    project = Invocation.from_model(dbt.ref("runoff", "invocation")).project
    settings = settings_in(dbt.ref("runoff", "settings"))
    return files_table(read_files(project, settings))
