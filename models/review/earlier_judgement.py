"""One row per segment: today's reserve, had the judgement of the last valuation been left as it was."""

from typing import Any

from runoff.graph import told_plainly, valuation_inputs
from runoff.publish.history import opening_run
from runoff.tables import by_segment, rows_of
from runoff.valuation.earlier_judgement import earlier_judgement, unchanged


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    today = rows_of(dbt.ref("runoff", "selection"), "reserves")
    run = opening_run(dbt.ref("runoff", "stored_history"), dbt.ref("runoff", "opening_reserves"))
    if run is None:
        return by_segment(unchanged(today))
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
    weights = rows_of(dbt.ref("runoff", "hindsight"), "default_weights")
    return by_segment(earlier_judgement(cells, context, run, today, weights))
