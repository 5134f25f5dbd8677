"""A build's marts and cells, and one segment's marts again under other judgement."""

import json
import re
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import jinja2
import pyarrow as pa

from runoff.assumptions import TABLES, Assumptions, Row
from runoff.inputs.staged import files_in
from runoff.invocation import settings_in
from runoff.project import ROOT
from runoff.publish.catalog import marts
from runoff.report.page import details_of, queries, summary_of
from runoff.sql_text import literal
from runoff.tables import by_segment, load_rows, rows_of
from runoff.valuation.cells import Cells
from runoff.valuation.whole import what_if

# These follow a change at once. The rest need the backtests or the simulations, and wait for a build.
LIVE = (
    "reserves cash_flows reserve_summary reserve_build_up selection_weights link_ratios development_factors "
    "state_selections large_claims sensitivities ultimates findings"
).split()
_ALSO_KEPT = (
    "settings assumption_files hindsight ranges input_findings opening_findings review_findings "
    "opening_reserves earlier_judgement reinsurance listed_moves"
).split()
Details = dict[str, list[list[Any]]]  # rows by the name of the report's query


def _marts_in(sql: str) -> set[str]:
    return set(re.findall(r"(?:from|join) (\w+)", sql)) & set(marts())


def kept_models() -> list[str]:
    shown = _marts_in(" ".join([*queries("summary").values(), *queries("segment").values()]))
    return sorted({*shown, *LIVE, *_ALSO_KEPT, *(field.name for field in fields(Cells))})


@cache
def _model(name: str) -> jinja2.Template:
    macros = [ROOT / "macros" / f"{own}.sql" for own in ("claim_macros", "dates", "rows_of", "total")]
    paths = [*macros, ROOT / "models" / "marts" / f"{name}.sql"]
    return jinja2.Template("".join(path.read_text(encoding="utf-8") for path in paths))


class Draft:
    def __init__(self, path: Path, is_published: bool) -> None:
        self.path, self.con = path, duckdb.connect(path, config={"autoinstall_known_extensions": False})
        self.settings = settings_in(self.con.table("settings"))
        self.files = files_in(self.con.table("assumption_files"))
        self.summary = summary_of(self.con)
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

    def as_built(self, segment: str) -> Details:
        return self._details(self.con, segment, self.summary["columns"])

    def revalued(self, segment: str, assumptions: Assumptions, proven: frozenset[Row]) -> Details:
        """The parts of `as_built` that follow a change. Each row must match something, or be `proven` to."""
        own = replace(
            assumptions,
            **{
                name: [row for row in getattr(assumptions, name) if row.covers(segment=segment)]
                for name in TABLES
            },
        )
        where = f"segment = {literal(segment)}"
        models = {field.name: self.con.table(field.name).filter(where) for field in fields(Cells)}
        named = ", ".join(["null", *map(literal, own.named_claims)])
        models["unusual_moves"] = self.con.sql(f"""
            from unusual_moves where {where}
            union all by name
            select * exclude (may_be_large) from listed_moves anti join unusual_moves using (claim_id)
            where {where} and claim_id in ({named})""")
        cells = Cells.from_models(**models)
        weights = rows_of(self.con.table("hindsight").filter(where), "default_weights")
        answers = what_if(cells, replace(cells.context(self.settings, own), proven=proven), weights)
        with self.con.cursor() as con:
            _make_live_marts(con, {name: by_segment(tables) for name, tables in answers.items()})
            live = [name for name, query in queries("segment").items() if _marts_in(query) & set(LIVE)]
            return self._details(con, segment, {name: self.summary["columns"][name] for name in live})

    def _details(
        self, con: duckdb.DuckDBPyConnection, segment: str, columns: dict[str, list[str]]
    ) -> Details:
        found: Details = json.loads(details_of(con, columns, segment).get(segment, "{}"))
        query = "select delay, ratio, value, source, reason from state_selections where segment = ?"
        ratios = list(map(list, con.execute(f"{query} order by delay, ratio", [segment]).fetchall()))
        return {name: found.get(name, []) for name in columns} | {"ratios": ratios}


def _make_live_marts(con: duckdb.DuckDBPyConnection, answers: dict[str, pa.Table]) -> None:
    """By the marts' own SQL, as temporary tables that hide the built ones."""
    for name, rows in answers.items():
        load_rows(con, f"create temp table {name} as", rows)
    for name in LIVE:
        con.execute(f"create temp table {name} as {_model(name).render(ref=lambda package, own: own)}")
