"""One row per segment: every method at every date, the selected reserve, and its ranges."""

from typing import Any

from runoff.inputs import assumptions_in
from runoff.project import code_digest, report_user_errors, settings_in
from runoff.valuation import Valuation
from runoff.valuation.review import StoredRun


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    cells = {
        "calendars": dbt.ref("runoff", "calendars"),
        "price_factors": dbt.ref("runoff", "price_factors"),
        "triangle_cells": dbt.ref("runoff", "triangle_cells"),
        "real_state_cells": dbt.ref("runoff", "real_state_cells"),
        "origin_movements": dbt.ref("runoff", "origin_movements"),
        "reporting_delays": dbt.ref("runoff", "reporting_delays"),
        "unusual_moves": dbt.ref("runoff", "unusual_moves"),
    }
    settings = settings_in(dbt.ref("runoff", "settings"))
    assumptions = assumptions_in(dbt.ref("runoff", "assumption_files"))
    opening_run = StoredRun.from_model(dbt.ref("runoff", "opening_run"))
    return Valuation(cells, settings, assumptions, opening_run).value_with_cache(code_digest())
