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
_NAMES_A_MODEL = re.compile(r"\b(ref|source)\s*\(")  # only dbt can render those
_NO_DEFAULT = object()


def rendered(value: Any, variables: Mapping[str, Any], target: Callable[[], Target], depth: int = 0) -> Any:
    """`target` is asked for only if it is used."""
    if isinstance(value, dict):
        return {key: rendered(own, variables, target, depth) for key, own in value.items()}
    if isinstance(value, list):
        return [rendered(own, variables, target, depth) for own in value]
    if not isinstance(value, str) or not _USES_CONTEXT.search(value) or _NAMES_A_MODEL.search(value):
        return value

    def var(name: str, default: Any = _NO_DEFAULT) -> Any:
        if (found := variables.get(name, default)) is _NO_DEFAULT or depth > 10:
            raise InputError(f"'{value}' needs the var {name}, which is not set or refers to itself.")
        return rendered(found, variables, target, depth + 1)

    environment = jinja2.sandbox.SandboxedEnvironment(undefined=jinja2.StrictUndefined)
    # Each setting parses its own text, so dbt's casts have nothing to do.
    environment.filters |= dict.fromkeys(("as_number", "as_bool", "as_text", "as_native"), lambda own: own)
    context = {"env_var": _env_var, "var": var} | ({"target": target()} if "target" in value else {})
    try:
        text = environment.from_string(value).render(context)
    except (jinja2.TemplateError, ValueError, TypeError) as error:
        raise InputError(f"'{value}' cannot be rendered: {error}") from None
    return None if text == "None" else text


def _env_var(name: str, default: str | None = None) -> str:
    if (found := os.environ.get(name, default)) is None:
        raise InputError(f"dbt_project.yml needs the environment variable {name}.")
    return found


def default_target(folder: Path, profile_name: str) -> Target:
    """The one that dbt would take in that project, for the commands that need it before dbt starts."""
    folders = [
        own for own in (os.environ.get("DBT_PROFILES_DIR"), folder, os.path.expanduser("~/.dbt")) if own
    ]
    profile: dict[str, Any] = {}
    for path in [path for own in folders if (path := Path(own, "profiles.yml")).is_file()][:1]:
        try:
            profile = (yaml.safe_load(path.read_bytes()) or {}).get(profile_name) or {}
        except yaml.YAMLError as error:
            raise InputError(f"{path}: {error}") from None
    name = os.environ.get("DBT_TARGET") or rendered(
        profile.get("target", "default" if profile else "file"), {}, dict
    )
    output = (profile.get("outputs") or {}).get(name) or {}
    given = rendered(
        {key: output[key] for key in ("type", "schema", "database", "path", "threads") if key in output},
        {},
        dict,
    )
    database = "memory" if (path := given.get("path", ":memory:")) == ":memory:" else Path(path).stem
    return {"schema": "main", "database": database} | given | {"name": name, "profile_name": profile_name}
