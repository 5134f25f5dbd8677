"""The project's own models, run without dbt's seconds of overhead.

test_command_line.py checks that this gives the marts that dbt gives.
"""

import importlib.util
import re
import sys
from functools import cache
from types import SimpleNamespace

import duckdb
import jinja2

from runoff import graph
from runoff.project import ROOT
from runoff.settings import parse_settings

MODELS = {path.stem: path for path in (ROOT / "models").glob("*/*") if path.suffix != ".yml"}


class Relation:
    def __init__(self, identifier):
        self.identifier = identifier

    def __str__(self):
        return f'memory.main."{self.identifier}"'

    def replace_path(self, identifier):
        return Relation(identifier)


@cache
def template(name):
    text = MODELS[name].read_text()
    macros = [path.read_text() for path in (ROOT / "macros").glob("*.sql") if path.stem != "mart"]
    return jinja2.Template("".join(macros) + text, extensions=["jinja2.ext.do"])


class Marts:
    """Builds each model when a query first names it."""

    def __init__(self, project, out, settings, until="valuation"):
        self.con, self.built = duckdb.connect(config={"threads": 1}), {"invocation"}
        self.con.execute("create table invocation as select '', ?, true", [str(project)])
        graph.state.settings = parse_settings(({"out": out, "simulations": 0} | settings, project))
        try:
            for name in ("stored_history", until):
                self.ref(name)
        finally:
            graph.state.settings = None
            graph.state.end()
            vars(sys).pop("tracebacklimit", None)

    def ref(self, name):
        if name not in self.built:
            self.built.add(name)
            if MODELS[name].suffix == ".py":
                self._run_python(name)
            else:
                config = {"materialized": "view"}
                sql = template(name).render(
                    ref=self.ref,
                    source=lambda database, table: f"{database}.{table}",
                    config=lambda **given: config.update(given) or "",
                )
                self.con.execute(f"create {config['materialized']} {name} as {sql}")
        return Relation(name)

    def _run_python(self, name):
        spec = importlib.util.spec_from_loader(name, None)
        module = importlib.util.module_from_spec(spec)
        exec(MODELS[name].read_text(), vars(module))
        dbt = SimpleNamespace(
            this=Relation(name),
            config=lambda **_: None,
            ref=lambda parent: self.con.sql(f"from {self.ref(parent)}"),
        )
        self.con.from_df(module.model(dbt, self.con)).create(name)

    def sql(self, query, *values):
        for name in re.findall(r"(?:from|join) (\w+)", query):
            if name in MODELS:
                self.ref(name)
        return self.con.execute(query, values)

    def rows(self, query, *values):
        return self.sql(query, *values).fetchall()

    def one(self, query, *values):
        (row,) = self.rows(query, *values)
        return row[0] if len(row) == 1 else row

    def column(self, query, *values):
        return [row[0] for row in self.rows(query, *values)]

    def frame(self, query, *values):
        return self.sql(query, *values).df()

    def reserve(self, method, segment="all", basis="accident"):
        query = "select sum(reserve) from reserves where method = ? and segment = ? and basis = ?"
        return self.one(query, method, segment, basis)

    def codes(self, severity="warning"):
        return set(self.column("select code from findings where severity = ?", severity))
