"""A copy of a build's marts and cells, from which a segment's marts are made again under other judgement."""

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
from runoff.sql_text import literal, sql_file
from runoff.tables import Connection, load_rows
from runoff.valuation import BUILT_PARTS, Outcome, Valuation, WhatIf
from runoff.valuation.book import CELL_MODELS
from runoff.valuation.review import StoredRun
from runoff.workbench.live_models import live_marts, valuation_parts

# The columns of state_selections that the workbench shows. The report has no query for them.
_RATIO_COLUMNS = ("delay", "ratio", "value", "source", "reason")
Details = dict[str, list[list[Any]]]  # a segment's rows, by the name of the report's query


class BuildCopy:
    def __init__(self, path: Path, is_published: bool) -> None:
        self.path = path
        self.con = duckdb.connect(path, config={"autoinstall_known_extensions": False})
        self.settings = settings_in(self.con.table("settings"))
        self.files = files_in(self.con.table("assumption_files"))
        self.assumptions = assumptions_of(self.files)
        self.opening_run = StoredRun.from_model(self.con.table("opening_run"))
        self.date = self.con.sql("select valuation_date from this_run").fetchall()[0][0]
        self._what_if = lru_cache(1)(self._read_segment)  # changes come one segment at a time
        self.summary = summary_of(self.con)
        # Every later query is about one segment, whose rows are too few to share among threads.
        self.con.execute("set threads = 1")
        self.segments = [row["segment"] for row in self.summary["segments"]]
        self.grains = dict(self.con.sql("select segment, grain from calendars").fetchall())
        self.final_note = self._published_final_note(is_published)
        ((hashes_json,),) = self.con.sql("select arg_max(input_hashes, run_number) from runs").fetchall()
        self.input_hashes = json.loads(hashes_json)

    def _published_final_note(self, is_published: bool) -> str | None:
        """The note of the last run that was published at this valuation date."""
        notes = [note for (note,) in self.con.sql(sql_file(__file__, "final_notes")).fetchall()]
        if not is_published:
            notes = notes[1:]  # a build is the newest run in its own history, even if it is not published
        return notes[0] if notes else None

    def close(self) -> None:
        self.con.close()
        self.path.unlink()

    def segment_of(self, claim_id: str) -> str | None:
        """The claim's segment, or None if this build does not list the claim's moves."""
        query = "select any_value(segment) from listed_moves where claim_id = ?"
        segment: str | None = self.con.execute(query, [claim_id]).fetchall()[0][0]
        return segment

    def add_moves(self, path: Path) -> None:
        """Add the claims that are in another build's listed_moves and not in this build's."""
        with duckdb.connect(path) as other_build:
            rows = other_build.table("listed_moves").to_arrow_table()
        load_rows(self.con, "create or replace temp table more_moves as", rows)
        self.con.execute("insert into listed_moves from more_moves anti join listed_moves using (claim_id)")
        self._what_if.cache_clear()

    def as_built(self, segment: str) -> Details:
        return self._details(self.con, segment, self.summary["columns"])

    def what_if(self, segment: str, assumptions: Assumptions) -> WhatIf:
        return self._what_if(segment, *assumptions.named_claims)

    def revalued(
        self, segment: str, assumptions: Assumptions, added: Collection[Row], removed: Collection[Row]
    ) -> Details:
        """The parts of `as_built` that follow a change.

        Each `added` row must match something. The build's findings about the `removed` rows are dropped.
        """
        outcome = self.what_if(segment, assumptions).outcome(assumptions, added)
        removed_locations = [row.location for row in removed]
        remaining = "from judgement_findings where not list_contains(?::varchar[], coalesce(place, ''))"
        with self.con.cursor() as con:
            con.execute(f"create temp table judgement_findings as {remaining}", [removed_locations])
            return self._made_again(con, segment, live_marts(), outcome)

    def sensitivities(self, segment: str, assumptions: Assumptions) -> Details:
        """Each sensitivity needs a further projection, so `revalued` leaves the sensitivities out."""
        outcome = self.what_if(segment, assumptions).outcome(assumptions)
        with self.con.cursor() as con:
            return self._made_again(con, segment, ["sensitivities"], outcome)

    def _made_again(self, con: Connection, segment: str, models: list[str], outcome: Outcome) -> Details:
        """Run the models on the outcome, as temporary relations that hide the built tables."""
        load_rows(con, "create temp table valuation as", outcome.row(valuation_parts(models)))
        runner = Runner(con, model_files().keys() - set(models), is_temporary=True)
        for model in models:
            runner.ref(model)
        changed = [name for name, query in queries("segment").items() if marts_in(query) & set(models)]
        return self._details(con, segment, {name: self.summary["columns"][name] for name in changed})

    def rows(self, details: Details, name: str) -> list[dict[str, Any]]:
        """The rows of one query, with the names of their columns."""
        columns = self.summary["columns"].get(name, _RATIO_COLUMNS)
        return [dict(zip(columns, row, strict=True)) for row in details[name]]

    def _read_segment(self, segment: str, *named_claims: str) -> WhatIf:
        models = {name: self.con.table(name) for name in CELL_MODELS}
        claim_literals = [literal(claim_id) for claim_id in named_claims]
        moves = sql_file(__file__, "moves_to_value", segment=literal(segment), named_claims=claim_literals)
        models["unusual_moves"] = self.con.sql(moves)
        valuation = Valuation(models, self.settings, self.assumptions, self.opening_run)
        parts = ", ".join(BUILT_PARTS)
        built = self.con.sql(f"select {parts} from valuation where segment = {literal(segment)}")
        return WhatIf(valuation, built.to_arrow_table())

    def _details(self, con: Connection, segment: str, columns: dict[str, list[str]]) -> Details:
        details: Details = json.loads(details_of(con, columns, segment).get(segment, "{}"))
        ratio_columns = ", ".join(_RATIO_COLUMNS)
        query = f"select {ratio_columns} from state_selections where segment = ? order by delay, ratio"
        ratios = [list(row) for row in con.execute(query, [segment]).fetchall()]
        return {name: details.get(name, []) for name in columns} | {"ratios": ratios}
