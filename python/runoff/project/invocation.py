"""One call of dbt: where it was made, and with what settings."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml

from runoff.project.folders import Project
from runoff.project.rendering import Target
from runoff.settings import SETTINGS, Settings
from runoff.tables import Relation, from_tuples, schema

# `runoff run` hands over its settings here, as vars would make dbt parse the project again.
SETTINGS_VARIABLE = "RUNOFF_SETTINGS"


@dataclass(frozen=True)
class Invocation:
    project: Project
    variables: dict[str, Any]  # from --vars
    is_empty: bool  # --empty: the models are tried on no rows
    target: Target
    is_deferred: bool

    @classmethod
    def from_model(cls, invocation: Relation) -> "Invocation":
        columns = "project_folder, vars, is_empty, target, is_deferred"
        folder, variables, is_empty, target, is_deferred = invocation.select(columns).fetchall()[0]
        project = Project(Path(folder).resolve())
        return cls(project, yaml.safe_load(variables) or {}, is_empty, json.loads(target), is_deferred)

    @property
    def target_name(self) -> str:
        """Runoff's own target `memory` only stands in for the project's usual one."""
        is_stand_in = (self.target["profile_name"], self.target["name"]) == ("runoff", "memory")
        return str((self.project.target if is_stand_in else self.target)["name"])

    def settings(self) -> Settings:
        if given := os.environ.get(SETTINGS_VARIABLE):
            return Settings.from_json(given)
        return self.project.settings({}, Path.cwd(), self.variables, self.target)


def settings_table(settings: Settings) -> pa.Table:
    """Each setting's value as JSON, with what the mart judgement_changes needs of its declaration."""
    rows = []
    for name, value in json.loads(settings.shown().to_json()).items():
        declared = SETTINGS[name]
        unlisted_value = None if declared.is_always_listed else declared.default
        rows.append((name, json.dumps(value), declared.stage.is_judgement, json.dumps(unlisted_value)))
    columns = "setting varchar, value varchar, is_judgement boolean, unlisted_value varchar"
    return from_tuples(schema(columns), rows)


def settings_in(table: Relation) -> Settings:
    values = {name: json.loads(value) for name, value in table.select("setting, value").fetchall()}
    return Settings.from_json(json.dumps(values))
