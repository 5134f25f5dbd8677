"""One row: the range of the whole book's selected reserve."""

from typing import Any

from runoff.inputs import assumptions_in
from runoff.project import report_user_errors, settings_in
from runoff.tables import as_frame, rows_of
from runoff.valuation.booking import total_range


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    valuation = dbt.ref("runoff", "valuation")
    calendars = dbt.ref("runoff", "calendars")
    assumptions = assumptions_in(dbt.ref("runoff", "assumption_files"))
    settings = settings_in(dbt.ref("runoff", "settings"))
    segment_ranges = as_frame(rows_of(valuation, "ranges"))
    return total_range(segment_ranges, as_frame(calendars), assumptions, settings)
