"""The one way to execute models outside dbt: for the workbench, `runoff check`, other engines and the tests.

A `ref()` makes the model that it names first, so the order is always the graph's.
"""

import json
import runpy
import sys
from collections.abc import Callable, Collection, Mapping
from functools import cache
from types import SimpleNamespace
from typing import Any

from runoff.project.model_graph import is_ephemeral, is_python, model_files, parents, render
from runoff.project.storing import store
from runoff.tables import Connection, Relation, load_rows


def as_one_query(model: str, staged: Mapping[str, str], may_be_ledger: bool = True) -> str:
    """DuckDB SQL for an ephemeral model, with its parents as CTEs, as dbt compiles it.

    `staged` has a SELECT for each table that the macro `staged` names, and for any parent that is built.
    """
    ctes: dict[str, str] = {}

    def staged_table(name: str) -> str:
        # Parameters may be computed from the rows, which must then be defined first.
        for needed in ("history", "transactions", name):
            ctes.setdefault(f"runoff_{needed}", staged[needed])
        return f"runoff_{name}"

    def ref(name: str) -> str:
        if f"runoff_{name}" not in ctes:
            sql = staged.get(name)
            if not sql:
                sql = render(name, ref, staged=staged_table, may_be_ledger=lambda: may_be_ledger).sql
            ctes[f"runoff_{name}"] = sql
        return f"runoff_{name}"

    last = ref(model)
    definitions = []
    for name, sql in ctes.items():
        # The history is too large to hold twice, and is read twice only if it names catastrophes.
        hint = "not materialized " if name == "runoff_history" else ""
        definitions.append(f"{name} as {hint}(\n{sql}\n)")
    return "with " + ",\n".join(definitions) + f"\nselect * from {last}"


class Runner:
    """Makes models on a DuckDB connection, each when it is first referred to.

    `built` are there already. With `is_temporary`, what is made hides any stored table of the same name, and
    goes with the connection.
    """

    def __init__(self, con: Connection, built: Collection[str], is_temporary: bool = False) -> None:
        self.con = con
        self.built = set(built)
        self.is_temporary = is_temporary
        self._schema = (
            "" if is_temporary else con.sql("select current_database()").fetchall()[0][0] + ".main."
        )

    def ref(self, model: str) -> str:
        """The model's relation, which is made now if need be."""
        if model not in self.built:
            if is_python(model):
                self._run_python(model)
            else:
                self._run_sql(model)
            self.built.add(model)
        return f'{self._schema}"{model}"'

    def table(self, model: str) -> Relation:
        return self.con.sql(f"from {self.ref(model)}")

    def _run_sql(self, model: str) -> None:
        if is_ephemeral(model):
            names = {"history", "transactions", *json.loads(self._as_read("selects"))}
            staged = {name: f"from {self._staged(name)}" for name in names}
            kind, sql = "view", as_one_query(model, staged, self._as_read("shape") != "history")
        else:
            rendered = render(
                model,
                self.ref,
                staged=self._staged,
                has_claim_rows=lambda: self._as_read("has_claim_rows") == "true",
                allocation_columns=self._allocation_columns,
            )
            kind, sql = "table" if rendered.materialized == "runoff_table" else "view", rendered.sql
        self.con.execute(f"create {'temp' if self.is_temporary else ''} {kind} {model} as {sql}")

    def _run_python(self, model: str) -> None:
        relations = {parent: self.ref(parent) for parent in parents(model)}
        dbt = SimpleNamespace(
            config=lambda **_: None, ref=lambda _package, parent: self.con.sql(f"from {relations[parent]}")
        )
        try:
            rows = _python_model(model)(dbt, self.con)
            if self.is_temporary:
                load_rows(self.con, f"create temp table {model} as", rows)
            else:
                store(self.con, "main", model, rows)
        finally:
            vars(sys).pop("tracebacklimit", None)  # report_user_errors sets it, for dbt's sake

    # These three do what macros/for_dbt/staged.sql does.

    def _as_read(self, key: str) -> Any:
        query = f"select reading ->> '$.{key}' from {self.ref('intake')} where reading is not null"
        return self.con.sql(query).fetchall()[0][0]

    def _staged(self, name: str) -> str:
        in_intake = f"from {self.ref('intake')} where reading is null"
        if name == "reduced":
            in_intake = f"select unnest(reduced, recursive := true) from {self.ref('intake')}"
        return f"({self._as_read(f'selects.{name}') or in_intake})"

    def _allocation_columns(self) -> list[list[str]]:
        return [json.loads(self._as_read(key)) for key in ("segment_parts", "grouped_by")]


@cache
def _python_model(model: str) -> Callable[..., Any]:
    function: Callable[..., Any] = runpy.run_path(str(model_files()[model]))["model"]
    return function
