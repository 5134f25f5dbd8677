"""The project's models without dbt: each one's SQL, and the models that it refers to."""

import ast
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import yaml

from runoff.project.folders import ROOT

# These read dbt's own flags and graph, so whoever runs models without dbt supplies them.
MADE_BY_DBT = ("invocation", "given_input")


class RelationName(str):
    """What `ref()` gives. Like dbt's, it prints as the relation's name."""

    def render(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Rendered:
    sql: str
    materialized: str


@cache
def model_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(ROOT.glob("models/*/*.*")) if path.suffix in (".sql", ".py")}


def is_python(model: str) -> bool:
    return model_files()[model].suffix == ".py"


def render(model: str, ref: Callable[[str], str], **stand_ins: Any) -> Rendered:
    """A SQL model, with each `ref()` as the caller names it. `stand_ins` replace macros in macros/for_dbt."""
    config: dict[str, Any] = {}

    def configure(**values: Any) -> str:
        config.update(values)
        return ""

    context = {
        "ref": lambda _package, parent: RelationName(ref(parent)),
        "config": configure,
        "setting_with_refs": lambda _name: "",  # only dbt knows a user's own models
        **stand_ins,
    }
    macros = vars(_template("macros/*.sql").make_module(context))
    path = model_files()[model]
    sql = _template(path.relative_to(ROOT).as_posix()).render(macros | context)
    return Rendered(sql, config.get("materialized") or _folder_default(path.parent.name))


@cache
def parents(model: str) -> tuple[str, ...]:
    """The models that this one `ref()`s, for any input."""
    if model in MADE_BY_DBT:
        return ()
    if is_python(model):
        return _refs_in_python(model_files()[model])
    return _as_parsed(model)[1]


def ancestors(models: Collection[str]) -> set[str]:
    """These models, and all that they are built from."""
    reached, waiting = set(), list(models)
    while waiting:
        model = waiting.pop()
        if model not in reached:
            reached.add(model)
            waiting += parents(model)
    return reached


def is_ephemeral(model: str) -> bool:
    return not is_python(model) and _as_parsed(model)[0].materialized == "ephemeral"


def parts_read(model: str, nested_model: str) -> set[str]:
    """The parts of a Python model that a SQL model unpacks with the macro `rows_of`."""
    if is_python(model):
        return set()
    return set(
        re.findall(rf"unnest\((\w+), recursive := true\) from {nested_model}\b", _as_parsed(model)[0].sql)
    )


@cache
def _as_parsed(model: str) -> tuple[Rendered, tuple[str, ...]]:
    """Rendered before any input is known, as dbt does to find a model's parents."""
    referred_to: list[str] = []

    def ref(parent: str) -> str:
        referred_to.append(parent)
        return parent

    def from_intake(answer: object) -> Callable[..., object]:
        def macro(*_arguments: object) -> object:
            ref("intake")
            return answer

        return macro

    rendered = render(
        model,
        ref,
        staged=from_intake("intake"),
        has_claim_rows=from_intake(True),
        may_be_ledger=from_intake(True),
        allocation_columns=from_intake([[], []]),
    )
    return rendered, tuple(dict.fromkeys(referred_to))


def _refs_in_python(path: Path) -> tuple[str, ...]:
    calls = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)]
    names = [ast.literal_eval(call.args[-1]) for call in calls if ast.unparse(call.func) == "dbt.ref"]
    return tuple(dict.fromkeys(names))


@cache
def _template(pattern: str) -> jinja2.Template:
    paths = sorted(ROOT.glob(pattern))
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    return jinja2.Template(text, undefined=jinja2.StrictUndefined, extensions=["jinja2.ext.do"])


@cache
def _folder_default(folder: str) -> str:
    configs = yaml.safe_load((ROOT / "dbt_project.yml").read_bytes())["models"]["runoff"]
    return str(configs.get(folder, {}).get("+materialized", configs["+materialized"]))
