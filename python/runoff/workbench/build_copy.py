"""A build's marts and cells, and one segment's marts again under other judgement."""

import json
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import Any

import duckdb

from runoff.assumptions import Assumptions, Row
from runoff.inputs import files_in
from runoff.inputs.judgement import assumptions_of
from runoff.project import Runner, model_files, settings_in
from runoff.report import details_of, marts_in, queries, summary_of
from runoff.sql_text import literal
from runoff.tables import Connection, load_rows
from runoff.valuation import BUILT_PARTS, Outcome, Valuation, WhatIf
from runoff.valuation.book import CELL_MODELS
from runoff.valuation.review import StoredRun
from runoff.workbench.live_models import live_marts, valuation_parts

_RATIOS = ("delay", "ratio", "value", "source", "reason")  # which the report does not show
Details = dict[str, list[list[Any]]]  # rows by the name of the report's query


class BuildCopy:
    def __init__(self, path: Path, is_published: bool) -> None:
        self.path, self.con = path, duckdb.connect(path, config={"autoinstall_known_extensions": False})
        self.settings = settings_in(self.con.table("settings"))
        self.files = files_in(self.con.table("assumption_files"))
        self.assumptions, self.last = (
            assumptions_of(self.files),
            StoredRun.from_model(self.con.table("opening_run")),
        )
        self.date = self.con.sql("select valuation_date from this_run").fetchall()[0][0]
        self._what_if = lru_cache(1)(self._read_segment)  # changes come one segment at a time
        self.summary = summary_of(self.con)
        self.con.execute("set threads = 1")  # from here on it is one segment, whose rows are too few to share
        self.segments = [row["segment"] for row in self.summary["segments"]]
        self.grains = dict(self.con.sql("select segment, grain from calendars").fetchall())
        # A draft is in its own history, though it is in no published one.
        runs = self.con.sql("""
            select final_note from runs
            where valuation_date = (select arg_max(valuation_date, run_number) from runs)
            order by run_number desc""").fetchall()[0 if is_published else 1 :]
        self.final_note = runs[0][0] if runs else None
        self.input_hashes = json.loads(
            self.con.sql("select arg_max(input_hashes, run_number) from runs").fetchall()[0][0]
        )

    def close(self) -> None:
        self.con.close()
        self.path.unlink()

    def segment_of(self, claim_id: str) -> str | None:
        """None unless the claim's own moves are here."""
        query = "select any_value(segment) from listed_moves where claim_id = ?"
        segment: str | None = self.con.execute(query, [claim_id]).fetchall()[0][0]
        return segment

    def add_moves(self, path: Path) -> None:
        """From another build's listed_moves."""
        with duckdb.connect(path) as other:
            rows = other.table("listed_moves").to_arrow_table()
        load_rows(self.con, "create or replace temp table more_moves as", rows)
        self.con.execute("insert into listed_moves from more_moves anti join listed_moves using (claim_id)")
        self._what_if.cache_clear()

    def as_built(self, segment: str) -> Details:
        return self._details(self.con, segment, self.summary["columns"])

    def what_if(self, segment: str, assumptions: Assumptions) -> WhatIf:
        return self._what_if(segment, *assumptions.named_claims)

    def revalued(
        self, segment: str, assumptions: Assumptions, unproven: Collection[Row], removed: Collection[Row]
    ) -> Details:
        """The parts of `as_built` that follow a change.

        Each `unproven` row must match something. The build's findings about `removed` rows go with them.
        """
        outcome = self.what_if(segment, assumptions).outcome(assumptions, unproven)
        with self.con.cursor() as con:
            remaining = "from judgement_findings where not list_contains(?::varchar[], coalesce(place, ''))"
            con.execute(
                f"create temp table judgement_findings as {remaining}", [[row.location for row in removed]]
            )
            return self._made_again(con, segment, live_marts(), outcome)

    def sensitivities(self, segment: str, assumptions: Assumptions) -> Details:
        """Each takes a projection of its own, so they are not part of every change."""
        outcome = self.what_if(segment, assumptions).outcome(assumptions)
        with self.con.cursor() as con:
            return self._made_again(con, segment, ["sensitivities"], outcome)

    def _made_again(self, con: Connection, segment: str, models: list[str], outcome: Outcome) -> Details:
        load_rows(con, "create temp table valuation as", outcome.row(valuation_parts(models)))
        runner = Runner(con, model_files().keys() - set(models), is_temporary=True)
        for model in models:
            runner.ref(model)
        changed = [name for name, query in queries("segment").items() if marts_in(query) & set(models)]
        return self._details(con, segment, {name: self.summary["columns"][name] for name in changed})

    def rows(self, details: Details, name: str) -> list[dict[str, Any]]:
        columns = self.summary["columns"].get(name, _RATIOS)
        return [dict(zip(columns, row, strict=True)) for row in details[name]]

    def _read_segment(self, segment: str, *named_claims: str) -> WhatIf:
        where, named = f"segment = {literal(segment)}", ", ".join(["null", *map(literal, named_claims)])
        models = {name: self.con.table(name) for name in CELL_MODELS}
        models["unusual_moves"] = self.con.sql(f"""
            from unusual_moves where {where}
            union all by name
            select * exclude (may_be_large) from listed_moves anti join unusual_moves using (claim_id)
            where {where} and claim_id in ({named})""")
        built = self.con.sql(f"select {', '.join(BUILT_PARTS)} from valuation where {where}")
        return WhatIf(Valuation(models, self.settings, self.assumptions, self.last), built.to_arrow_table())

    def _details(self, con: Connection, segment: str, columns: dict[str, list[str]]) -> Details:
        found: Details = json.loads(details_of(con, columns, segment).get(segment, "{}"))
        query = f"select {', '.join(_RATIOS)} from state_selections where segment = ? order by delay, ratio"
        ratios = list(map(list, con.execute(query, [segment]).fetchall()))
        return {name: found.get(name, []) for name in columns} | {"ratios": ratios}
