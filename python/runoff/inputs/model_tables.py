"""The staging models' tables: what was read, written so that later models can read it back."""

import json
from dataclasses import asdict, replace

import pandas as pd
import pyarrow as pa

from runoff import findings
from runoff.assumptions import Assumptions, row_from_entry
from runoff.findings import Finding
from runoff.inputs.claims import NO_ROWS
from runoff.inputs.intake import REDUCED, Intake
from runoff.inputs.judgement import AssumptionFile, assumptions_of
from runoff.inputs.triangles import TriangleInput
from runoff.sql_text import literal
from runoff.tables import ORIGIN_VALUES, TRIANGLE_VALUES, Connection, Relation, load_rows, schema, typed

_AMOUNTS = ", ".join(f"{name} double" for name in (*TRIANGLE_VALUES, *ORIGIN_VALUES))
_TRIANGLE = schema(f"segment varchar, origin_month integer, period integer, is_prior boolean, {_AMOUNTS}")
_ROWS = schema("assumption varchar, place varchar, segment varchar, reason varchar, entry varchar")
_LISTS = [
    ("entries", pa.list_(pa.struct(_ROWS))),
    ("findings", pa.list_(pa.struct(schema(findings.COLUMNS)))),
]
_FILES = pa.schema([*schema("path varchar, assumption varchar, sha256 varchar"), *_LISTS])


def files_table(files: list[AssumptionFile]) -> pa.Table:
    def entries(file: AssumptionFile) -> list[tuple[object, ...]]:
        return [(file.table, row.location, row["segment"], row["reason"], row.entry) for row in file.rows]

    rows = [(f.path, f.table, f.sha256, entries(f), list(map(asdict, f.findings))) for f in files]
    return pa.Table.from_pylist([dict(zip(_FILES.names, row, strict=True)) for row in rows], _FILES)


def files_in(table: Relation) -> list[AssumptionFile]:
    files = []
    for path, name, sha256, entries, found in table.fetchall():
        rows = [row_from_entry(name, row["place"], row["entry"], row["reason"]) for row in entries]
        files.append(AssumptionFile(path, name, sha256, rows, [Finding(**finding) for finding in found]))
    return files


def assumptions_in(table: Relation) -> Assumptions:
    return assumptions_of(files_in(table))


def intake_table(con: Connection, intake: Intake) -> Relation:
    """One row for the reading; and the claims' rows, unless SQL can read those where they are."""
    reading, rows = asdict(replace(intake, triangles=None)), NO_ROWS
    if not intake.is_lasting:
        rows = reading["selects"].pop(intake.shape)
    if given := intake.triangles:
        reading["triangles"] = given.layout
    cells = typed(_TRIANGLE, given.cells if given else pd.DataFrame())
    load_rows(con, "create or replace temp table runoff_triangle as", cells)
    return con.sql(f"""
        select
            {literal(json.dumps(reading, default=int))} as reading,
            (select list(cell) from runoff_triangle as cell) as triangle,
            (select list(cell) from {REDUCED} as cell) as reduced
        union all by name
        from ({rows})""")


def intake_in(table: Relation) -> Intake:
    own = table.filter("reading is not null")
    text = own.select("reading").fetchall()[0][0]
    if not (given := json.loads(text)["triangles"]):
        return Intake.from_json(text)
    cells = own.select("unnest(triangle, recursive := true)").df()
    return replace(Intake.from_json(text), triangles=TriangleInput.laid_out(cells, given))
