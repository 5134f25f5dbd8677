"""One row per table published, or one that says why none was. Any failure before it publishes nothing."""

import json
from typing import Any

from runoff.inputs import files_in, intake_in
from runoff.project import Invocation, report_user_errors, settings_in
from runoff.publish import archive, dry_runs, files, freshness, marts, own_models
from runoff.tables import from_tuples, schema


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    columns = schema("mart varchar, notice varchar")
    now = session.table("runoff_publishing")  # left by the hook
    facts, selected = map(json.loads, now.select("facts, selected").fetchall()[0])
    invocation = Invocation.from_model(now)
    if facts["is_trial"] and not invocation.is_deferred:
        return from_tuples(columns, [(None, "--empty and --sample make a trial. Nothing is published.")])

    settings = settings_in(dbt.ref("runoff", "settings"))
    files.check(dbt.ref("runoff", "failed_checks"))
    if invocation.is_deferred:
        return from_tuples(columns, [(None, dry_runs.why(invocation, settings, []))])
    judgement = files_in(dbt.ref("runoff", "assumption_files"))
    intake = intake_in(dbt.ref("runoff", "intake"))
    built = freshness.built_models(session, facts["models"])
    earlier = {name: own for name, own in built.items() if own.invocation_id != facts["invocation_id"]}
    freshness.check_sources(
        session, invocation, earlier, settings, judgement, intake, built["given_input"].relation
    )

    (run,) = dbt.ref("runoff", "this_run").to_arrow_table().to_pylist()
    if run["target"] != invocation.target_name:  # another target's models, in a database that they share
        run["trial"] = dry_runs.why(invocation, settings, [run["target"]])
    relations = [(marts()[name], relation) for name, relation in dbt.ref("runoff", "mart_list").fetchall()]
    if not run["trial"]:
        relations += own_models.tagged(session, facts["tagged"])
        ((first,),) = dbt.ref("runoff", "invocation").select("selected").fetchall()
        own_models.check_fresh(facts, built, selected, json.loads(first))
    with session.cursor() as con:
        sources = archive.Sources(intake, dbt.ref("runoff", "claim_summary"), judgement)
        notice = files.publish(con, relations, settings, run, sources)
    return from_tuples(columns, [(None, notice)] if notice else [(mart.name, None) for mart, _ in relations])
