"""The rule against stale figures.

Every model must be newer than its parents, and the settings, assumption tables and input must not have
changed since the models read them.
"""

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

_REBUILD_ADVICE = "Nothing was published. Run `dbt build --select +publish`."
_RUNOFF_MATERIALIZATIONS = ("runoff_table", "runoff_view")


@dataclass(frozen=True)
class BuiltModel:
    """A model as the database holds it. The macro `stamp` writes the last three fields in its comment."""

    relation: str
    built_at: str
    invocation_id: str
    is_dry_run: bool  # --empty, --sample or --defer


def built_models(con: Connection, models: Mapping[str, Any]) -> dict[str, BuiltModel]:
    """Each of Runoff's tables and views, by name. `models` is from the macro `publishing_facts`.

    Raises an error if a model is missing, comes from a dry run, or is older than one of its parents.
    """
    built = _read_stamps(con, models)
    from_dry_runs = [name for name, model in built.items() if model.is_dry_run]
    if from_dry_runs:
        raise InputError(
            f"{listing(from_dry_runs)} came from a build with --empty, --sample or --defer. {_REBUILD_ADVICE}"
        )
    for name, model in built.items():
        for parent in _built_parents(name, models, built):
            if built[parent].built_at > model.built_at:
                raise InputError(
                    f"The model {name} is stale: {parent} was built again after it. {_REBUILD_ADVICE}"
                )
    return built


def _read_stamps(con: Connection, models: Mapping[str, Any]) -> dict[str, BuiltModel]:
    query = """
        select [database_name, schema_name, table_name], comment from duckdb_tables()
        union all select [database_name, schema_name, view_name], comment from duckdb_views()"""
    comments = {_lower_case(name_parts): comment for name_parts, comment in con.sql(query).fetchall()}
    built = {}
    for name, model in models.items():
        materialization = model["materialized"]
        if materialization == "ephemeral":
            continue
        stamp = _stamp_in(comments.get(_lower_case(model["place"])))
        if stamp:
            built[name] = BuiltModel(model["relation"], **stamp)
        elif materialization in _RUNOFF_MATERIALIZATIONS:
            raise InputError(f"The model {name} is missing. {_REBUILD_ADVICE}")
        else:
            raise InputError(
                f"dbt_project.yml makes Runoff's model {name} a {materialization}. "
                "Remove that `+materialized`. Nothing was published."
            )
    return built


def _lower_case(name_parts: list[str]) -> tuple[str, ...]:
    return tuple(part.lower() for part in name_parts)


def _stamp_in(comment: str | None) -> dict[str, Any] | None:
    """The stamp in a relation's comment, or None if this release did not write the comment."""
    try:
        stamp = json.loads(comment or "")
    except json.JSONDecodeError:
        return None
    # An earlier release's stamp has another name for is_dry_run.
    if isinstance(stamp, dict) and "built_at" in stamp and "is_dry_run" in stamp:
        return stamp
    return None


def _built_parents(name: str, models: Mapping[str, Any], built: Mapping[str, BuiltModel]) -> Iterator[str]:
    """A model's parents, with each ephemeral parent replaced by that parent's parents."""
    for parent in models[name]["parents"]:
        if parent in built:
            yield parent
        else:
            yield from _built_parents(parent, models, built)


def check_sources(
    con: Connection,
    invocation: Invocation,
    built_earlier: Mapping[str, BuiltModel],
    settings: Settings,
    files: list[AssumptionFile],
    intake: Intake,
    input_relation: str,
) -> None:
    """Stop if the settings, judgement or input have changed since an earlier call of dbt read them."""
    if "settings" in built_earlier:
        current_settings = json.loads(invocation.settings().shown().to_json())
        built_settings = json.loads(settings.shown().to_json())
        changed = [name for name in current_settings if current_settings[name] != built_settings[name]]
        if changed:
            raise InputError(f"The models were built with another {listing(changed)}. {_REBUILD_ADVICE}")
    if "assumption_files" in built_earlier:
        current_files = read_files(invocation.project, settings)
        if hashes_of(current_files) != hashes_of(files):
            raise InputError(
                f"An assumption table has changed since the models were built. {_REBUILD_ADVICE}"
            )
    # Another engine's tables have no hashes, so they cannot be checked.
    if "intake" in built_earlier and intake.hashes:
        if settings.input_model:
            current_hashes = {intake.name: fingerprint(con, input_relation)}
        else:
            current_hashes = find_files(intake.name).hashes
        if current_hashes != intake.hashes:
            raise InputError(f"{intake.name} has changed since the models were built. {_REBUILD_ADVICE}")
