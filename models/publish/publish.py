"""Publishes the marts. It is the last node, so any failure before it publishes nothing."""

from typing import Any

from runoff import graph


def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="table")
    return graph.publish_marts(session, dbt.ref("mart_list"), dbt.ref("failed_checks"))
