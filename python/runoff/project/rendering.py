"""Settings that use dbt's env_var, var and target, rendered as dbt would."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import jinja2.sandbox
import yaml

from runoff.errors import InputError

Target = dict[str, Any]
_USES_CONTEXT = re.compile(r"\{[{%].*\b(env_var\s*\(|var\s*\(|target\b)", re.DOTALL)
_NAMES_A_MODEL = re.compile(r"\b(ref|source)\s*\(")  # only dbt can render these calls
_NO_DEFAULT = object()
_MAX_VAR_DEPTH = 10  # vars that nest deeper than this are taken to refer to themselves
_DBT_CASTS = ("as_number", "as_bool", "as_text", "as_native")
_TARGET_FIELDS = ("type", "schema", "database", "path", "threads")


def rendered(
    value: Any, variables: Mapping[str, Any], get_target: Callable[[], Target], depth: int = 0
) -> Any:
    """The value with the Jinja in its strings rendered. `get_target` is called only if a string needs it."""
    if isinstance(value, dict):
        return {key: rendered(item, variables, get_target, depth) for key, item in value.items()}
    if isinstance(value, list):
        return [rendered(item, variables, get_target, depth) for item in value]
    if not isinstance(value, str) or not _USES_CONTEXT.search(value) or _NAMES_A_MODEL.search(value):
        return value

    def var(name: str, default: Any = _NO_DEFAULT) -> Any:
        var_value = variables.get(name, default)
        if var_value is _NO_DEFAULT or depth > _MAX_VAR_DEPTH:
            raise InputError(f"'{value}' needs the var {name}, which is not set or refers to itself.")
        return rendered(var_value, variables, get_target, depth + 1)

    environment = jinja2.sandbox.SandboxedEnvironment(undefined=jinja2.StrictUndefined)
    # Each setting parses its own text, so dbt's casts have nothing to do.
    for cast in _DBT_CASTS:
        environment.filters[cast] = _unchanged
    context: dict[str, Any] = {"env_var": _env_var, "var": var}
    if "target" in value:
        context["target"] = get_target()
    try:
        text = environment.from_string(value).render(context)
    except (jinja2.TemplateError, ValueError, TypeError) as error:
        raise InputError(f"'{value}' cannot be rendered: {error}") from None
    return None if text == "None" else text


def _unchanged(value: Any) -> Any:
    return value


def _env_var(name: str, default: str | None = None) -> str:
    value = os.environ.get(name, default)
    if value is None:
        raise InputError(f"dbt_project.yml needs the environment variable {name}.")
    return value


def default_target(folder: Path, profile_name: str) -> Target:
    """The target that dbt would choose in this project, for the commands that need it before dbt starts."""
    profile = _read_profile(folder, profile_name)
    fallback_name = "default" if profile else "file"
    name = os.environ.get("DBT_TARGET") or _rendered_in_profile(profile.get("target", fallback_name))
    outputs = profile.get("outputs") or {}
    output = outputs.get(name) or {}
    fields = _rendered_in_profile({key: output[key] for key in _TARGET_FIELDS if key in output})
    path = fields.get("path", ":memory:")
    defaults = {"schema": "main", "database": "memory" if path == ":memory:" else Path(path).stem}
    return defaults | fields | {"name": name, "profile_name": profile_name}


def _read_profile(project_folder: Path, profile_name: str) -> dict[str, Any]:
    """The profile in the first profiles.yml that dbt would find. It is empty if there is no such profile."""
    for folder in (os.environ.get("DBT_PROFILES_DIR"), project_folder, os.path.expanduser("~/.dbt")):
        if not folder:
            continue
        path = Path(folder, "profiles.yml")
        if path.is_file():
            try:
                profiles = yaml.safe_load(path.read_bytes()) or {}
            except yaml.YAMLError as error:
                raise InputError(f"{path}: {error}") from None
            return profiles.get(profile_name) or {}
    return {}


def _rendered_in_profile(value: Any) -> Any:
    """A profile may use env_var, but it has no vars and no target."""
    return rendered(value, variables={}, get_target=lambda: {})
