"""A build's marts and cells, and one segment's marts again under other judgement."""

import json
import re
from collections.abc import Collection
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import duckdb

from runoff.assumptions import Assumptions, Row
from runoff.inputs import files_in
from runoff.project import model_sql, settings_in
from runoff.publish import marts
from runoff.report import details_of, queries, summary_of
from runoff.sql_text import literal
from runoff.tables import Connection, load_rows
from runoff.valuation import Valuation, WhatIf
from runoff.valuation.book import CELL_MODELS, cells_of

# These follow a change at once. The rest need the backtests or the simulations, and wait for a build.
LIVE = (
    "reserves cash_flows reserve_summary reserve_build_up selection_weights link_ratios development_factors "
    "state_selections large_claims sensitivities ultimates findings"
).split()
_ALSO_KEPT = (
    "settings assumption_files valuation input_findings opening_findings review_findings "
    "opening_reserves reinsurance listed_moves"
).split()
Details = dict[str, list[list[Any]]]  # rows by the name of the report's query


def _marts_in(sql: str) -> set[str]:
    return set(re.findall(r"(?:from|join) (\w+)", sql)) & set(marts())


def kept_models() -> list[str]:
    shown = _marts_in(" ".join([*queries("summary").values(), *queries("segment").values()]))
    return sorted({*shown, *LIVE, *_ALSO_KEPT, *CELL_MODELS})


class Draft:
    def __init__(self, path: Path, is_published: bool) -> None:
        self.path, self.con = path, duckdb.connect(path, config={"autoinstall_known_extensions": False})
        self.settings = settings_in(self.con.table("settings"))
        self.files = files_in(self.con.table("assumption_files"))
        self._inputs = lru_cache(1)(self._read_inputs)  # changes come one segment at a time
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
        self._inputs.cache_clear()

    def as_built(self, segment: str) -> Details:
        return self._details(self.con, segment, self.summary["columns"])

    def revalued(self, segment: str, assumptions: Assumptions, unproven: Collection[Row]) -> Details:
        """The parts of `as_built` that follow a change. Each `unproven` row must match something."""
        book, trial = self._inputs(segment, *assumptions.named_claims)
        rows = book.judged_by(assumptions).what_if(trial, unproven)
        with self.con.cursor() as con:
            used = [
                name for name in rows.column_names if name == "segment" or f"unnest({name}," in _live_sql()
            ]
            load_rows(con, "create temp table valuation as", rows.select(used))
            con.execute(_live_sql())
            live = [name for name, query in queries("segment").items() if _marts_in(query) & set(LIVE)]
            return self._details(con, segment, {name: self.summary["columns"][name] for name in live})

    def _read_inputs(self, segment: str, *named_claims: str) -> tuple[Valuation, WhatIf]:
        where, named = f"segment = {literal(segment)}", ", ".join(["null", *map(literal, named_claims)])
        models = {name: self.con.table(name) for name in CELL_MODELS}
        models["unusual_moves"] = self.con.sql(f"""
            from unusual_moves where {where}
            union all by name
            select * exclude (may_be_large) from listed_moves anti join unusual_moves using (claim_id)
            where {where} and claim_id in ({named})""")
        built = self.con.sql(f"select segment, default_weights, findings from valuation where {where}")
        book = Valuation(models, self.settings, Assumptions())
        return book, WhatIf(cells_of(models, [segment]), built.to_arrow_table())

    def _details(self, con: Connection, segment: str, columns: dict[str, list[str]]) -> Details:
        found: Details = json.loads(details_of(con, columns, segment).get(segment, "{}"))
        query = "select delay, ratio, value, source, reason from state_selections where segment = ?"
        ratios = list(map(list, con.execute(f"{query} order by delay, ratio", [segment]).fetchall()))
        return {name: found.get(name, []) for name in columns} | {"ratios": ratios}


@cache
def _live_sql() -> str:
    """The marts' own SQL, making temporary tables that hide the built ones."""
    return ";".join(f"create temp table {name} as {model_sql(name, lambda _, own: own)}" for name in LIVE)
