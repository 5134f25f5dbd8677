"""One row: the range of the whole book's selected reserve."""

from typing import Any

from runoff.graph import told_plainly
from runoff.inputs.staged import assumptions_in
from runoff.invocation import settings_in
from runoff.tables import rows_of
from runoff.valuation.total_range import total_range


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    ranges, calendars = dbt.ref("runoff", "ranges"), dbt.ref("runoff", "calendars")
    assumptions = assumptions_in(dbt.ref("runoff", "assumption_files"))
    settings = settings_in(dbt.ref("runoff", "settings"))
    return total_range(
        rows_of(ranges, "ranges"), list(calendars.df().segment), assumptions.correlations, settings
    )
