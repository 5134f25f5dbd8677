"""The project's own models, run without dbt's seconds of overhead, for tests that query the marts.

test_command_line.py checks that this gives the marts that dbt gives. It publishes without the rule
against stale figures, which test_package.py tests through dbt.
"""

import json
import re
import runpy
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import duckdb
import yaml

from runoff.engines import claim_sql
from runoff.inputs import files_in, intake_in
from runoff.project.folders import ROOT
from runoff.project.invocation import settings_in
from runoff.project.model_sql import model_sql
from runoff.project.storing import store
from runoff.project.user_errors import report_user_errors
from runoff.publish.archive import Sources
from runoff.publish.catalog import marts
from runoff.publish.files import check, publish

MODELS = {path.stem: path for path in (ROOT / "models").glob("*/*.*") if path.suffix != ".yml"}


@cache
def python_model(name):
    return runpy.run_path(MODELS[name])["model"]


class Marts:
    """Builds the model `until` at once, and each other when a query first names it."""

    def __init__(self, project, out, settings, until="calendars", target="file"):
        self.con, self.built = duckdb.connect(config={"threads": 1}), {"invocation", "given_input"}
        given = {"out": out, "simulations": 0} | settings
        variables = {"runoff": json.loads(json.dumps(given, default=str))}
        self.con.execute(
            "create table invocation as select ? as project_folder, ? as vars, false as is_empty, "
            "? as target, false as is_deferred",
            [
                str(project),
                yaml.safe_dump(variables, sort_keys=False),
                json.dumps({"name": target, "profile_name": "own"}),
            ],
        )
        self.con.execute("create table given_input as select true as input_is_not_a_model")
        try:
            if Path(out).exists():  # the history as it is now, whatever is published later
                self.ref("runoff", "stored_history")
            if until == "publish":
                report_user_errors(lambda *_: self.publish())(None, None)
            else:
                self.ref("runoff", until)
        finally:
            vars(sys).pop("tracebacklimit", None)

    def ref(self, package, name):
        if name not in self.built:
            self.built.add(name)
            (self._run_python if MODELS[name].suffix == ".py" else self._run_sql)(name)
        return f'memory.main."{name}"'

    def _table(self, name):
        return self.con.sql(f"from {self.ref('runoff', name)}")

    def _as_read(self, key):
        query = f"select reading ->> '$.{key}' from {self.ref('runoff', 'intake')} where reading is not null"
        return self.con.sql(query).fetchall()[0][0]

    def _staged(self, name):
        held = "from intake where reading is null"
        if name == "reduced":
            held = "select unnest(reduced, recursive := true) from intake"
        return f"({self._as_read(f'selects.{name}') or held})"

    def _claim_reduction(self):
        """As one query, as dbt runs it."""
        names = ("history", "transactions", "parameters", *claim_sql.LISTS)
        return claim_sql.compiled("claim_reduction", {own: f"from {self._staged(own)}" for own in names})

    def _run_sql(self, name):
        if name == "claim_reduction":
            self.con.execute(f"create table {name} as {self._claim_reduction()}")
            return
        config = {}
        sql = model_sql(
            name,
            self.ref,
            staged=self._staged,
            has_claim_rows=lambda: self._as_read("has_claim_rows") == "true",
            allocation_columns=lambda: [
                json.loads(self._as_read(key)) for key in ("segment_parts", "grouped_by")
            ],
            config=lambda **given: config.update(given) or "",
        )
        kind = "table" if config.get("materialized") == "runoff_table" else "view"
        self.con.execute(f"create {kind} {name} as {sql}")

    def _run_python(self, name):
        for parent in re.findall(r'ref\("runoff", "(\w+)"', MODELS[name].read_text()):
            self.ref("runoff", parent)
        with self.con.cursor() as session:
            dbt = SimpleNamespace(
                config=lambda **_: None, ref=lambda _, parent: session.sql(f"from {parent}")
            )
            store(session, "main", name, python_model(name)(dbt, session))

    def publish(self, tagged=()):
        relations = [(mart, self.ref("runoff", name)) for name, mart in marts().items()] + [*tagged]
        check(self._table("failed_checks"))
        (run,) = self._table("this_run").to_arrow_table().to_pylist()
        intake, judgement = intake_in(self._table("intake")), files_in(self._table("assumption_files"))
        sources = Sources(intake, self._table("claim_summary"), judgement)
        with self.con.cursor() as con:
            self.notice = publish(con, relations, settings_in(self._table("settings")), run, sources)

    def spoil(self, mart, column):
        """Add one to a mart's column, to show that a check can fail."""
        wrong = self._table(mart).select(f"* replace ({column} + 1 as {column})").to_arrow_table()
        is_view = self.con.sql(f"from duckdb_views() where view_name = '{mart}'").fetchall()
        self.con.execute(f"drop {'view' if is_view else 'table'} {mart}")
        self.con.from_arrow(wrong).create(mart)

    def sql(self, query, *values):
        for name in re.findall(r"(?:from|join) (\w+)", query):
            if name in MODELS:
                self.ref("runoff", name)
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
