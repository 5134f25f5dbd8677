"""One row per segment: what its treaties take of each origin, and of each claim that reaches a layer."""

from typing import Any

from runoff.inputs import assumptions_in
from runoff.project import report_user_errors
from runoff.tables import as_frame
from runoff.valuation.booking import ceded


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    gross_origins = dbt.ref("runoff", "gross_origins")
    gross_claims = dbt.ref("runoff", "gross_claims")
    assumptions = assumptions_in(dbt.ref("runoff", "assumption_files"))
    calendars = as_frame(dbt.ref("runoff", "calendars"))
    return ceded(gross_origins, gross_claims, assumptions, calendars)
