"""Turns the claims' faults into findings, and stops on any that would make the reserve wrong."""

from typing import Any

from runoff import graph


def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="table")
    return graph.review_input(session, dbt.this, dbt.ref("claim_summary"))
