"""What dbt's Python models call. They share one Run, which the first of them begins."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import yaml
from filelock import BaseFileLock

from runoff import findings
from runoff.errors import Failure, Refusal
from runoff.inputs import cache
from runoff.inputs.audit import abridged
from runoff.inputs.intake import clear_scratch
from runoff.inputs.names import ORIGIN_VALUES, TRIANGLE_VALUES
from runoff.inputs.source import Connection
from runoff.locks import hold
from runoff.project import project_settings
from runoff.publish import files, history
from runoff.run import RECORD, Run
from runoff.settings import Settings
from runoff.tables import write_tables
from runoff.valuation import run as valuation
from runoff.valuation.context import Context
from runoff.valuation.prices import Prices

Relation = duckdb.DuckDBPyRelation
_PARTIAL = (
    "Only part of Runoff's graph was selected, which could publish stale figures. "
    "Run `dbt build` without --select or --exclude."
)
_GRID = "valuation_month triangle_grain fiscal_offset has_accident_dates has_claims"
_CALENDARS = "segment valuation_month grain development_months triangle_grain fiscal_offset"


@dataclass
class State:
    settings: Settings | None = None  # from `runoff run`: passing vars would make dbt parse again
    run: Run | None = None
    lock: BaseFileLock | None = None
    error: Refusal | Failure | None = None

    def current(self) -> Run:
        if self.run is None:
            raise Refusal(_PARTIAL)
        return self.run

    def end(self) -> None:
        if self.lock:
            self.lock.release(force=True)
        self.run = self.lock = None


state = State()


@contextmanager
def _step(session: Any) -> Iterator[Connection]:
    """A cursor outside dbt's transaction. Trouble that has a plain cause is told in words."""
    try:
        try:
            with session.cursor() as con:
                yield con
        except duckdb.OutOfMemoryException as error:
            raise Failure(f"{str(error).splitlines()[0]}. Raise memory_limit, or free the disk.") from None
        except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise Failure(f"A file could not be read or written: {error}") from None
    except (Refusal, Failure) as error:
        state.error, sys.tracebacklimit = error, 0  # dbt would print a traceback
        state.end()
        raise


def read_input(session: Any, model: object, invocation: Relation) -> pd.DataFrame:
    with _step(session) as con:
        state.end()
        variables, folder, is_whole = invocation.fetchall()[0]
        if not is_whole:
            raise Refusal(_PARTIAL)
        project = Path(folder).resolve()
        settings = state.settings or project_settings(project, yaml.safe_load(variables) or {}, Path.cwd())
        private = Path(settings.out) / ".runoff"
        state.lock = hold(private / "lock", settings.wait_seconds, settings.out)
        run = state.run = Run.begin(con, settings, project, private / "spill", reuse=True)
        schemas = {
            "triangle": " ".join(["segment origin_month period", *TRIANGLE_VALUES, *ORIGIN_VALUES]),
            "assumptions": "assumption place segment reason entry",
        }
        given = run.intake.triangles
        frames = {"assumptions": run.assumptions.to_frame()} | ({"triangle": given.cells} if given else {})
        return write_tables(con, str(model), schemas, frames)


def review_input(session: Any, model: object, claim_summary: Relation) -> pd.DataFrame:
    with _step(session) as con:
        run = state.current()
        run.review(abridged(claim_summary))
        findings.stop_on_errors(run.findings, run.intake.name)
        if run.intake.cache_key:
            cache.store(
                run.settings, run.intake.cache_key, claim_summary.to_arrow_table(), run.intake.findings
            )
        clear_scratch(con)
        con.execute("reset global preserve_insertion_order")
        schemas = {
            "grid": _GRID,
            "calendars": _CALENDARS,
            "diagonals": "segment period",
            "price_factors": "segment period factor",
            "findings": valuation.TABLES["findings"],
            "run": RECORD,
        }
        frames = {
            "grid": pd.DataFrame([run.reviewed.grid])[_GRID.split()],
            "calendars": run.reviewed.calendars[_CALENDARS.split()],
            "diagonals": run.reviewed.diagonals,
            "price_factors": run.reviewed.price_factors,
            "findings": findings.to_frame(run.findings),
            "run": run.record(),
        }
        return write_tables(con, str(model), schemas, frames)


def value_cells(session: Any, model: object, **cells: Relation) -> pd.DataFrame:
    with _step(session) as con:
        run = state.current()
        prices = Prices.from_frame(run.reviewed.price_factors, run.settings.future_inflation)
        # In a fixed order, so that sums of floats come out the same in every run.
        frames = {name: relation.order("all").df() for name, relation in cells.items()}
        results = valuation.value(
            valuation.Cells(run.reviewed.grid, run.reviewed.calendars, **frames),
            Context(run.settings, run.assumptions, prices),
        )
        return write_tables(con, str(model), valuation.TABLES, results)


def load_history(session: Any, model: object) -> pd.DataFrame:
    with _step(session) as con:
        return history.load(con, str(model), Path(state.current().settings.out))


def publish_marts(session: Any, marts: Relation, failed_checks: Relation) -> pd.DataFrame:
    with _step(session) as con:
        settings = state.current().settings
        # `dbt run` skips the tests, so they are enforced here as well.
        if failed := failed_checks.limit(5).fetchall():
            raise Failure("Checks failed: " + "; ".join(" ".join(map(str, row)) for row in failed))
        relations: Mapping[str, str] = dict(marts.fetchall())
        published = files.publish(con, relations, settings)
        state.end()
        return published
