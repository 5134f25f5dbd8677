"""One row per table published. It is the last node, so any failure before it publishes nothing."""

import json
from typing import Any

import pyarrow as pa

from runoff.inputs import files_in, intake_in
from runoff.project import Invocation, settings_in, told_plainly
from runoff.publish import files, freshness, marts, own_models
from runoff.tables import schema, typed


@told_plainly
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    now = session.table("runoff_publishing")  # left by the hook
    facts = json.loads(now.select("facts").fetchall()[0][0])
    if facts["is_trial"]:
        return typed(schema("mart varchar"))

    built = freshness.built_models(session, facts["models"])
    settings = settings_in(dbt.ref("runoff", "settings"))
    freshness.check_sources(
        session,
        Invocation.from_model(now),
        {name: own for name, own in built.items() if own.invocation_id != facts["invocation_id"]},
        settings,
        files_in(dbt.ref("runoff", "assumption_files")),
        intake_in(dbt.ref("runoff", "intake")),
        built["given_input"].relation,
    )
    relations = [(marts()[name], relation) for name, relation in dbt.ref("runoff", "mart_list").fetchall()]
    relations += own_models.tagged(session, facts["tagged"])
    runs, failed_checks = dbt.ref("runoff", "runs"), dbt.ref("runoff", "failed_checks")
    with session.cursor() as con:
        files.publish(con, relations, settings, runs, failed_checks)
    return pa.table({"mart": [mart.name for mart, _ in relations]})
