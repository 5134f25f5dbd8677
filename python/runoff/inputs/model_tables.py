"""The staging models' tables: what was read, written so that later models can read it back."""

import json
from dataclasses import asdict, replace

import pandas as pd
import pyarrow as pa

from runoff import findings
from runoff.assumptions import Assumptions, row_from_entry
from runoff.findings import Finding
from runoff.inputs.claims import NO_ROWS
from runoff.inputs.intake_result import REDUCED, Intake
from runoff.inputs.judgement import AssumptionFile, assumptions_of
from runoff.inputs.triangles import TriangleInput
from runoff.sql_text import literal, sql_file
from runoff.tables import ORIGIN_VALUES, TRIANGLE_VALUES, Connection, Relation, load_rows, schema, typed

_TRIANGLE_TABLE = "runoff_triangle"
_AMOUNTS = ", ".join(f"{name} double" for name in (*TRIANGLE_VALUES, *ORIGIN_VALUES))
_TRIANGLE = schema(f"segment varchar, origin_month integer, period integer, is_prior boolean, {_AMOUNTS}")
# An entry is one row of an assumption table. Its `place` is its file and line.
_ENTRY = schema("assumption varchar, place varchar, segment varchar, reason varchar, entry varchar")
_FILES = pa.schema(
    [
        *schema("path varchar, assumption varchar, sha256 varchar"),
        ("entries", pa.list_(pa.struct(_ENTRY))),
        ("findings", pa.list_(pa.struct(schema(findings.COLUMNS)))),
    ]
)


def files_table(files: list[AssumptionFile]) -> pa.Table:
    """One row for each file of assumptions."""
    rows = []
    for file in files:
        entries = [(file.table, row.location, row["segment"], row["reason"], row.entry) for row in file.rows]
        rows.append(
            {
                "path": file.path,
                "assumption": file.table,
                "sha256": file.sha256,
                "entries": entries,
                "findings": [asdict(finding) for finding in file.findings],
            }
        )
    return pa.Table.from_pylist(rows, _FILES)


def files_in(table: Relation) -> list[AssumptionFile]:
    files = []
    for path, assumption, sha256, entries, stored_findings in table.fetchall():
        rows = [
            row_from_entry(assumption, entry["place"], entry["entry"], entry["reason"]) for entry in entries
        ]
        file_findings = [Finding(**finding) for finding in stored_findings]
        files.append(AssumptionFile(path, assumption, sha256, rows, file_findings))
    return files


def assumptions_in(table: Relation) -> Assumptions:
    return assumptions_of(files_in(table))


def intake_table(con: Connection, intake: Intake) -> Relation:
    """One row for how the input was read, and the claims' rows unless SQL can read them where they are."""
    fields = asdict(replace(intake, triangles=None))
    claim_rows = NO_ROWS
    if not intake.is_lasting:
        claim_rows = fields["selects"].pop(intake.shape)
    triangle_cells = pd.DataFrame()
    if intake.triangles:
        fields["triangles"] = intake.triangles.layout
        triangle_cells = intake.triangles.cells
    load_rows(con, f"create or replace temp table {_TRIANGLE_TABLE} as", typed(_TRIANGLE, triangle_cells))
    query = sql_file(
        __file__,
        "intake_table",
        reading=literal(json.dumps(fields, default=int)),
        triangle_table=_TRIANGLE_TABLE,
        reduced_table=REDUCED,
        claim_rows=claim_rows,
    )
    return con.sql(query)


def intake_in(table: Relation) -> Intake:
    reading_row = table.filter("reading is not null")
    intake_json = reading_row.select("reading").fetchall()[0][0]
    intake = Intake.from_json(intake_json)
    triangle_layout = json.loads(intake_json)["triangles"]
    if not triangle_layout:
        return intake
    cells = reading_row.select("unnest(triangle, recursive := true)").df()
    return replace(intake, triangles=TriangleInput.from_layout(cells, triangle_layout))
