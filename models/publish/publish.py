"""One row per table published, or one that says why none was. Any failure before it publishes nothing."""

import json
from typing import Any

import pyarrow as pa

from runoff.inputs import files_in, intake_in
from runoff.project import Invocation, Notice, notices, report_user_errors, settings_in
from runoff.publish import archive, dry_runs, files, freshness, tagged_models
from runoff.tables import from_tuples, schema


def result(marts: list[str], notice: Notice | None = None) -> pa.Table:
    columns = schema("mart varchar, notice varchar")
    if notice:
        notices[:] = [notice]
        return from_tuples(columns, [(None, notice.text)])
    return from_tuples(columns, [(mart, None) for mart in marts])


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    this_call = session.table("runoff_publishing")  # left by the hook
    facts, selected = map(json.loads, this_call.select("facts, selected").fetchall()[0])
    invocation = Invocation.from_model(this_call)
    if facts["is_dry_run"] and not invocation.is_deferred:
        return result(
            [], Notice("--empty and --sample make a dry run. Nothing is published.", is_dry_run=True)
        )

    settings = settings_in(dbt.ref("runoff", "settings"))
    files.check(dbt.ref("runoff", "failed_checks"))
    if invocation.is_deferred:
        return result([], Notice(dry_runs.DEFERRED, is_dry_run=True))
    judgement = files_in(dbt.ref("runoff", "assumption_files"))
    intake = intake_in(dbt.ref("runoff", "intake"))
    built = freshness.built_models(session, facts["models"])
    earlier = {name: stamp for name, stamp in built.items() if stamp.invocation_id != facts["invocation_id"]}
    freshness.check_sources(
        session, invocation, earlier, settings, judgement, intake, built["given_input"].relation
    )

    (run,) = dbt.ref("runoff", "this_run").to_arrow_table().to_pylist()
    if run["target"] != invocation.target_name:  # another target's models, in a database that they share
        run["dry_run"] = dry_runs.why(invocation, settings, [run["target"]])
    relations = files.with_relations(dbt.ref("runoff", "mart_list"))
    if not run["dry_run"]:
        relations += tagged_models.tagged(session, facts["tagged"])
        ((first_selected,),) = dbt.ref("runoff", "invocation").select("selected").fetchall()
        tagged_models.check_fresh(facts, built, selected, json.loads(first_selected))
    with session.cursor() as con:
        sources = archive.Sources(intake, dbt.ref("runoff", "claim_summary"), judgement)
        notice = files.publish(con, relations, settings, run, sources)
    return result([mart.name for mart, _ in relations], notice)
