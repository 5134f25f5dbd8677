"""One row per finding about the input. A finding that would make the reserve wrong stops the build."""

from typing import Any

from runoff.findings import stop_on_errors
from runoff.inputs import files_in, input_findings, intake_in
from runoff.inputs.judgement import assumptions_of
from runoff.inputs.summary import Summary, cache
from runoff.project import Invocation, report_user_errors, settings_in
from runoff.tables import findings_table


@report_user_errors
def model(dbt: Any, session: Any) -> Any:
    dbt.config(materialized="runoff_table")
    invocation = Invocation.from_model(dbt.ref("runoff", "invocation"))
    settings = settings_in(dbt.ref("runoff", "settings"))
    files = files_in(dbt.ref("runoff", "assumption_files"))
    intake = intake_in(dbt.ref("runoff", "intake"))
    summary = dbt.ref("runoff", "claim_summary")

    findings = invocation.project.ignored_vars(invocation.variables)
    for file in files:
        findings += file.findings
    if intake.shape != "empty":
        findings += input_findings(intake, Summary(summary), settings, assumptions_of(files))
    stop_on_errors(findings, intake.name)
    if intake.cache_key:  # only cells that have passed the checks are cached for the next run
        cache.store(settings, intake.cache_key, summary, intake.as_reduced())
    return findings_table(findings)
