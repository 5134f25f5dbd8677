"""A model's SQL without dbt: for other engines, `runoff check`, the workbench and the tests."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2

from runoff.project.folders import ROOT


@cache
def _template(pattern: str) -> jinja2.Template:
    text = "".join(path.read_text(encoding="utf-8") for path in sorted(ROOT.glob(pattern)))
    return jinja2.Template(text, undefined=jinja2.StrictUndefined, extensions=["jinja2.ext.do"])


def model_sql(name: str, ref: Callable[[str, str], str], **others: Any) -> str:
    """`others` stand in for what only dbt has: `config`, and the macros in macros/for_dbt."""
    given = {"ref": ref, "config": lambda **_: ""} | others
    return _template(f"models/*/{name}.sql").render(
        vars(_template("macros/*.sql").make_module(given)) | given
    )
