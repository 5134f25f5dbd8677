"""One row per setting, checked: the project's vars, then the command line's."""

from typing import Any

from runoff.graph import told_plainly
from runoff.invocation import Invocation, settings_table
from runoff.scaffold import check_models


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    invocation = Invocation.from_model(dbt.ref("runoff", "invocation"))
    check_models(invocation.project)
    return settings_table(invocation.settings())
