"""One call of dbt: where it was made, and with what settings."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml

from runoff.project.folders import Project
from runoff.settings import Settings
from runoff.tables import Relation

# `runoff run` hands over its settings here, as vars would make dbt parse the project again.
SETTINGS_VARIABLE = "RUNOFF_SETTINGS"


@dataclass(frozen=True)
class Invocation:
    project: Project
    variables: dict[str, Any]  # from --vars
    is_empty: bool  # --empty: the models are tried on no rows

    @classmethod
    def from_model(cls, invocation: Relation) -> "Invocation":
        folder, variables, is_empty = invocation.select("project_folder, vars, is_empty").fetchall()[0]
        return cls(Project(Path(folder).resolve()), yaml.safe_load(variables) or {}, is_empty)

    def settings(self) -> Settings:
        if given := os.environ.get(SETTINGS_VARIABLE):
            return Settings.from_json(given)
        return self.project.settings(self.project.options(self.variables), Path.cwd())


def settings_table(settings: Settings) -> pa.Table:
    values = json.loads(settings.shown().to_json())
    return pa.table({"setting": list(values), "value": [json.dumps(value) for value in values.values()]})


def settings_in(table: Relation) -> Settings:
    return Settings.from_json(json.dumps({name: json.loads(value) for name, value in table.fetchall()}))
