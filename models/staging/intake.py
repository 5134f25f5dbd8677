"""Reads the settings, the assumptions and the input, and sets up the scratch sources."""

from typing import Any

from runoff import graph


def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="table")
    return graph.read_input(session, dbt.this, dbt.ref("invocation"))
