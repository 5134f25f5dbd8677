"""One row per indexed segment and month: the factor that brings that month's money to the valuation date."""

from typing import Any

from runoff.inputs import PRICE_FACTORS, assumptions_in, prices_of
from runoff.project import report_user_errors
from runoff.tables import typed


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    calendars = dbt.ref("runoff", "calendars").df()
    if calendars.empty:
        return typed(PRICE_FACTORS)
    assumptions = assumptions_in(dbt.ref("runoff", "assumption_files"))
    factors, _findings = prices_of(calendars, assumptions)
    return typed(PRICE_FACTORS, factors)
