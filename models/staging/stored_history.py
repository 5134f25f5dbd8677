"""Earlier runs, read back from the published file."""

from typing import Any

from runoff import graph


def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="table")
    dbt.ref("intake")  # which takes the output folder's lock
    return graph.load_history(session, dbt.this)
