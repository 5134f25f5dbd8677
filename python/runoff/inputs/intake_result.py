"""What reading an input gives: an Intake, and a temporary table of the claim_summary rows known so far."""

import json
from dataclasses import asdict, dataclass, field, replace

import pandas as pd
import pyarrow as pa

from runoff.engines import claim_sql
from runoff.findings import Finding
from runoff.inputs.claims import NO_ROWS, parameters
from runoff.inputs.mapping import Columns
from runoff.inputs.summary import export
from runoff.inputs.triangles import TriangleInput
from runoff.settings import Settings
from runoff.tables import Connection, load_rows

REDUCED = "runoff_reduced"  # the name of that temporary table


def empty_selects() -> dict[str, str]:
    """A SELECT of no rows for each table that the claim-level models start from."""
    no_parameters = parameters.select(parameters.initial_values(Settings(), "history", {}), "where false")
    return {"history": NO_ROWS, "transactions": NO_ROWS, "parameters": no_parameters} | claim_sql.lists()


@dataclass
class Intake:
    """How the input was read. Archived valuations store this as JSON, under these field names."""

    name: str
    shape: str = "cells"
    header: list[str] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)
    made_of: dict[str, str] = field(default_factory=dict)  # for each amount, its columns in words
    has_estimate_history: bool = True
    hashes: dict[str, str] = field(default_factory=dict)
    stamps: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    selects: dict[str, str] = field(default_factory=empty_selects)  # what the claim-level models start from
    has_claim_rows: bool = False  # False if there are only cells
    is_lasting: bool = True  # The `selects` work on any connection.
    triangles: TriangleInput | None = None
    cache_key: str | None = None  # set when the reduced claims should be cached
    from_cache: bool = False
    rates: dict[str, float] = field(default_factory=dict)  # the rate that each currency was converted at
    unused: list[str] = field(default_factory=list)  # the claims' columns that were not used
    grouped_by: list[str] = field(default_factory=list)  # the columns of report_by
    segment_parts: list[str] = field(default_factory=list)  # the names of the columns that make the segment

    def as_reduced(self) -> str:
        """This Intake as JSON, for when the claims' cells stand in for their rows."""
        without_rows = replace(self, selects=empty_selects(), has_claim_rows=False, is_lasting=True)
        return json.dumps(asdict(without_rows))

    @classmethod
    def from_json(cls, text: str) -> "Intake":
        values = json.loads(text)
        values["findings"] = [Finding(**finding) for finding in values["findings"]]
        return cls(**values)


def begin(con: Connection) -> None:
    """Create the table REDUCED, or empty it."""
    columns = ", ".join(f"{name} {sql_type}" for name, sql_type in export.SUMMARY_COLUMNS.items())
    con.execute(f"create or replace temp table {REDUCED} ({columns})")


def add_reduced_rows(con: Connection, rows: pa.Table | pd.DataFrame) -> None:
    load_rows(con, f"insert into {REDUCED} by name", rows)


def add_reduced_select(con: Connection, select: str) -> None:
    con.execute(f"insert into {REDUCED} by name {select}")
