"""One row per segment: how each method did at earlier dates, and the weight that it earns."""

from typing import Any

from runoff.graph import told_plainly, valuation_inputs
from runoff.tables import by_segment
from runoff.valuation.hindsight import hindsight


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    cells, context = valuation_inputs(
        settings=dbt.ref("runoff", "settings"),
        assumption_files=dbt.ref("runoff", "assumption_files"),
        calendars=dbt.ref("runoff", "calendars"),
        price_factors=dbt.ref("runoff", "price_factors"),
        triangle_cells=dbt.ref("runoff", "triangle_cells"),
        real_state_cells=dbt.ref("runoff", "real_state_cells"),
        origin_movements=dbt.ref("runoff", "origin_movements"),
        reporting_delays=dbt.ref("runoff", "reporting_delays"),
        unusual_moves=dbt.ref("runoff", "unusual_moves"),
    )
    return by_segment(hindsight(cells, context))
