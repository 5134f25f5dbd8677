"""One row per setting, checked. The command line's vars override the project's."""

from typing import Any

from runoff.project import Invocation, check_models, report_user_errors, settings_table


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    invocation = Invocation.from_model(dbt.ref("runoff", "invocation"))
    check_models(invocation.project)
    return settings_table(invocation.settings())
