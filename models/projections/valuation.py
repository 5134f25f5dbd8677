"""Every method's ratios, projections, backtests and ranges, from the cells."""

from typing import Any

from runoff import graph


def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="table")
    return graph.value_cells(
        session,
        dbt.this,
        triangle_cells=dbt.ref("triangle_cells"),
        real_state_cells=dbt.ref("real_state_cells"),
        origin_movements=dbt.ref("origin_movements"),
        reporting_delays=dbt.ref("reporting_delays"),
        unusual_moves=dbt.ref("unusual_moves"),
    )
