"""One run: its settings, assumptions and input, from first reading to review."""

import datetime as dt
import json
import shutil
import uuid
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from runoff import __version__
from runoff.assumptions import Assumptions
from runoff.findings import Finding
from runoff.inputs.assumption_files import read_assumptions
from runoff.inputs.intake import Intake, take_in
from runoff.inputs.review import Reviewed, review
from runoff.inputs.source import Connection
from runoff.periods import last_day
from runoff.settings import Settings
from runoff.sql_text import literal

RECORD = (
    "run_id run_at valuation_date triangle_grain fiscal_offset input input_hashes settings "
    "assumptions version claims_reused"
)
_DUCKDB_SHARE = 0.65  # of memory_limit: the rest is for Python, and what DuckDB does not count


def _megabytes(size: str) -> float:
    number = size.rstrip("MGTiB ")
    return float(number) * {"M": 1, "G": 1e3, "T": 1e6}[size[len(number) :].strip()[0]]


@dataclass
class Run:
    settings: Settings
    assumptions: Assumptions
    hashes: dict[str, str]
    findings: list[Finding]
    intake: Intake
    reviewed: Reviewed = field(init=False)

    @classmethod
    def begin(cls, con: Connection, settings: Settings, project: Path, spill: Path, reuse: bool) -> "Run":
        shutil.rmtree(spill, ignore_errors=True)  # a killed run's
        if con.sql("select current_setting('temp_directory')").fetchall() != [(str(spill),)]:
            con.execute(f"set global temp_directory = {literal(spill)}")
        if settings.memory_limit:
            con.execute(
                f"set global memory_limit = '{_DUCKDB_SHARE * _megabytes(settings.memory_limit):.0f}MB'"
            )
        con.execute("reset global preserve_insertion_order")  # line numbers depend on it
        assumptions, hashes, findings = read_assumptions(project / "seeds", settings)
        intake = take_in(con, settings, assumptions, reuse)
        con.execute("set global preserve_insertion_order = false")  # the claims' sort is quicker
        return cls(
            settings, assumptions, (intake.files.hashes if intake.files else {}) | hashes, findings, intake
        )

    def review(self, summary: pd.DataFrame) -> None:
        self.reviewed = review(self.intake, summary, self.settings, self.assumptions)
        self.findings += self.reviewed.findings

    def record(self) -> pd.DataFrame:
        """This run's row of the mart `runs`."""
        now, grid = dt.datetime.now(dt.UTC).replace(tzinfo=None), self.reviewed.grid
        judgement = self.assumptions.to_frame().drop(columns="segment")
        judgement["entry"] = judgement.entry.map(json.loads)
        values = [
            f"{now:%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}",
            now,
            last_day(grid["valuation_month"]),
            grid["triangle_grain"],
            grid["fiscal_offset"],
            self.intake.name,
            json.dumps(self.hashes),
            self.settings.shown().to_json(),
            judgement.to_json(orient="records"),
            __version__,
            self.intake.from_cache,
        ]
        return pd.DataFrame([values], columns=RECORD.split())
