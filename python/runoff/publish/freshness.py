"""The rule against stale figures: every table is newer than its parents, and they than what they read."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from runoff.errors import InputError, listing
from runoff.inputs import Intake, fingerprint
from runoff.inputs.judgement import AssumptionFile, hashes_of, read_files
from runoff.project import Invocation
from runoff.reading import find_files
from runoff.settings import Settings
from runoff.tables import Connection

_MEND = "Nothing was published. Run `dbt build --select +publish`."


@dataclass(frozen=True)
class Built:
    """A model as the database holds it. The macro `stamp` leaves the last three in its comment."""

    relation: str
    built_at: str
    invocation_id: str
    is_dry_run: bool  # --empty, --sample or --defer


def built_models(con: Connection, models: Mapping[str, Any]) -> dict[str, Built]:
    """Refuses a model that is missing, or is older than one that it was built from."""
    query = """
        select [database_name, schema_name, table_name], comment from duckdb_tables()
        union all select [database_name, schema_name, view_name], comment from duckdb_views()"""
    comments = {tuple(map(str.lower, place)): comment for place, comment in con.sql(query).fetchall()}
    built = {}
    for name, model in models.items():
        if model["materialized"] != "ephemeral":
            comment = comments.get(tuple(map(str.lower, model["place"]))) or ""
            stamp = json.loads(comment) if comment.startswith('{"built_at"') else {}
            if "is_dry_run" not in stamp:  # an earlier release's stamp has another name for it
                if not model["materialized"].startswith("runoff_"):
                    cause = f"dbt_project.yml makes Runoff's model {name} a {model['materialized']}"
                    raise InputError(f"{cause}. Remove that `+materialized`. Nothing was published.")
                raise InputError(f"The model {name} is missing. {_MEND}")
            built[name] = Built(model["relation"], **stamp)

    def parents(name: str) -> Iterator[str]:
        for parent in models[name]["parents"]:
            yield from [parent] if parent in built else parents(parent)

    if dry_runs := [name for name in built if built[name].is_dry_run]:
        raise InputError(f"{listing(dry_runs)} came from a build with --empty, --sample or --defer. {_MEND}")
    for name, model in built.items():
        for parent in (parent for parent in parents(name) if built[parent].built_at > model.built_at):
            raise InputError(f"The model {name} is stale: {parent} was built again after it. {_MEND}")
    return built


def check_sources(
    con: Connection,
    now: Invocation,
    earlier: Mapping[str, Built],
    settings: Settings,
    files: list[AssumptionFile],
    intake: Intake,
    given_input: str,
) -> None:
    """Models from an `earlier` call of dbt must have read what is there now."""
    if "settings" in earlier:
        asked, used = (json.loads(own.shown().to_json()) for own in (now.settings(), settings))
        if changed := [name for name in asked if asked[name] != used[name]]:
            raise InputError(f"The models were built with another {listing(changed)}. {_MEND}")
    if "assumption_files" in earlier and hashes_of(read_files(now.project, settings)) != hashes_of(files):
        raise InputError(f"An assumption table has changed since the models were built. {_MEND}")
    if "intake" in earlier and intake.hashes:  # another engine's tables cannot be checked
        if settings.input_model:
            hashes = {intake.name: fingerprint(con, given_input)}
        else:
            hashes = find_files(intake.name).hashes
        if hashes != intake.hashes:
            raise InputError(f"{intake.name} has changed since the models were built. {_MEND}")
