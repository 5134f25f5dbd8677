"""One row per report cohort, delay and transitional ratio, as observed."""

from typing import Any

from runoff.graph import told_plainly
from runoff.tables import as_frame
from runoff.valuation.ratios import ratios


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    return ratios(dbt.ref("runoff", "calendars").df(), as_frame(dbt.ref("runoff", "real_state_cells")))
