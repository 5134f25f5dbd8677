"""The project's own models, run without dbt's seconds of overhead, for tests that query the marts.

test_command_line.py checks that this gives the marts that dbt gives. Every model is built by this one call,
so the rule against stale figures has nothing to find. test_package.py tests that through dbt.
"""

import json
import re
from pathlib import Path

import duckdb
import yaml

from runoff.project import Runner, model_files
from runoff.project.model_graph import MADE_BY_DBT
from runoff.sql_text import literal

STAMP = {"built_at": "2025-01-01", "invocation_id": "test", "is_dry_run": False}


class Marts(Runner):
    """Builds the model `until` at once, and each other when a query first names it."""

    def __init__(self, project, out, settings, until="calendars", target="file"):
        super().__init__(duckdb.connect(config={"threads": 1}), MADE_BY_DBT)
        given = {"out": out, "simulations": 0} | settings
        variables = {"runoff": json.loads(json.dumps(given, default=str))}
        self.con.execute(
            "create table invocation as select ? as project_folder, ? as vars, false as is_empty, "
            "? as target, false as is_deferred, '[]' as selected",
            [
                str(project),
                yaml.safe_dump(variables, sort_keys=False),
                json.dumps({"name": target, "profile_name": "own"}),
            ],
        )
        self.con.execute("create table given_input as select true as input_is_not_a_model")
        if Path(out).exists():  # the history as it is now, whatever is published later
            self.ref("stored_history")
        if until == "publish":
            self.publish()
        else:
            self.ref(until)

    def publish(self, tagged=()):
        """Runs the model `publish`, with the facts that dbt's hook would give it."""
        facts = STAMP | {"is_retry": False, "models": {}, "tagged": list(tagged), "theirs": {}}
        for name in MADE_BY_DBT:
            self.con.execute(f"comment on table {name} is {literal(json.dumps(STAMP))}")
            place = ["memory", "main", name]
            facts["models"][name] = {
                "relation": name,
                "materialized": "runoff_table",
                "place": place,
                "parents": [],
            }
        for model in tagged:
            facts["theirs"][model["key"]] = model | {"parents": []}
        self.con.execute(
            "create or replace temp table runoff_publishing as "
            "select * replace (? as selected), ? as facts from invocation",
            [json.dumps(list(facts["theirs"])), json.dumps(facts)],
        )
        self.built.discard("publish")
        ((self.notice,),) = self.table("publish").max("notice").fetchall()

    def spoil(self, mart, column):
        """Add one to a mart's column, to show that a check can fail."""
        wrong = self.table(mart).select(f"* replace ({column} + 1 as {column})").to_arrow_table()
        is_view = self.con.sql(f"from duckdb_views() where view_name = '{mart}'").fetchall()
        self.con.execute(f"drop {'view' if is_view else 'table'} {mart}")
        self.con.from_arrow(wrong).create(mart)

    def sql(self, query, *values):
        for name in re.findall(r"(?:from|join) (\w+)", query):
            if name in model_files():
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
