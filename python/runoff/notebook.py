"""Valuing cells without dbt, to try settings and assumptions in a notebook. docs/python.md shows how."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa

from runoff.assumptions import TABLES, Assumptions
from runoff.errors import InputError, did_you_mean, listing
from runoff.inputs import assumptions_in
from runoff.inputs.judgement import read_rows
from runoff.periods import month_ends, month_starts
from runoff.project import settings_in
from runoff.reading import sheet_of
from runoff.settings import Settings, parse_settings
from runoff.sql_text import identifier
from runoff.tables import Relation
from runoff.valuation import Valuation
from runoff.valuation.book import CELL_MODELS
from runoff.valuation.review import StoredRun

# For each column of month numbers: its name in the results, and the function that makes its dates.
_DATES = {
    "origin_month": ("origin", month_starts),
    "report_origin": ("report_origin", month_starts),
    "period": ("period_end", month_ends),
    "valuation_month": ("valuation_date", month_ends),
    "first_month": ("from_date", month_ends),
    "last_month": ("to_date", month_ends),
    "period_start": ("period_start", month_starts),
    "cut_month": ("cut_date", month_ends),
    "opening_month": ("opening_date", month_ends),
}
_INTERNAL_TABLES = ("applied", "as_judged_before")


@dataclass(frozen=True)
class Build:
    """A build's cells, and the settings and assumptions that it was given."""

    cells: dict[str, pa.Table]  # by model
    settings: Settings
    assumptions: Assumptions
    last: StoredRun | None = None  # the valuation published before it


def read_build(database: str | Path = "target/work.duckdb", schema: str = "main_runoff") -> Build:
    """Read a build from the database that dbt built Runoff's models in. The database is closed at once."""
    try:
        with duckdb.connect(database, read_only=True) as con:

            def model(name: str) -> Relation:
                return con.sql(f"from {identifier(schema)}.{name}")

            cells = {name: model(name).to_arrow_table() for name in CELL_MODELS}
            settings = settings_in(model("settings"))
            assumptions = assumptions_in(model("assumption_files"))
            # An earlier release's build has no ultimates to hold.
            find_column = "from duckdb_columns() where schema_name = ? and (table_name, column_name) = (?, ?)"
            has_last = con.execute(find_column, [schema, "opening_run", "ultimates"]).fetchall()
            last = StoredRun.from_model(model("opening_run")) if has_last else None
            return Build(cells, settings, assumptions, last)
    except duckdb.Error as error:
        raise InputError(f"{database} holds no build of Runoff that can be read: {error}") from None


def value(
    build: Build,
    settings: Mapping[str, Any] | None = None,
    assumptions: Mapping[str, pd.DataFrame] | None = None,
) -> dict[str, pd.DataFrame]:
    """Reserves, cash flows, ranges, findings and workings, by name, as a run would give them.

    `settings` change the build's own. Each of `assumptions` replaces the table of the same name.
    """
    new_settings = _with_settings(build.settings, settings or {})
    new_assumptions = _with_tables(build.assumptions, assumptions or {}, new_settings)
    with duckdb.connect() as con:
        models = {name: con.from_arrow(rows) for name, rows in build.cells.items()}
        tables = Valuation(models, new_settings, new_assumptions, build.last).value_without_cache()
    return {name: _with_dates(tables[name].to_pandas()) for name in tables if name not in _INTERNAL_TABLES}


def _with_settings(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    parsed = parse_settings((changes, Path.cwd()))
    names = {name.partition(".")[0] for name in changes}
    if reading_settings := names & {*settings.for_reading(), "assumptions"}:
        raise InputError(
            f"{listing(sorted(reading_settings))} would change what is read. Build again with that."
        )
    if "state_projection" in names:
        names.add("restate_estimates")  # its default depends on state_projection
    return replace(settings, **{name: getattr(parsed, name) for name in names})


def _with_tables(built: Assumptions, frames: Mapping[str, pd.DataFrame], settings: Settings) -> Assumptions:
    tables = {}
    for name, frame in frames.items():
        if name not in TABLES:
            raise InputError(f"There is no assumption table '{name}'.{did_you_mean(name, TABLES)}")
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
        sheet = sheet_of(name, list(frame.columns), rows)
        tables[name] = read_rows(sheet, name, settings)
        if sheet.findings:  # a run would show the finding beside the figures
            raise InputError(sheet.findings[0].message)
    changed = replace(built, **tables)
    newly_named_claims = set(changed.named_claims) - set(built.named_claims)
    if newly_named_claims or any(TABLES[name].role.shapes_cells for name in tables):
        raise InputError(
            "The cells depend on the inflation index, exchange rates and excluded claims. Build again."
        )
    if unused := [name for name in tables if not TABLES[name].role.reaches_segments]:
        raise InputError(
            f"This gives each segment's gross figures, which {listing(sorted(unused))} do not change."
        )
    return changed


def _with_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn the frame's month numbers into dates."""
    new_names = {}
    for column, (new_name, to_dates) in _DATES.items():
        if column in frame:
            has_month = frame[column] >= 0  # a range's total has no origin
            dates = pd.Series(to_dates(frame[column][has_month]), frame.index[has_month])
            frame[column] = dates.reindex(frame.index)
            new_names[column] = new_name
    return frame.rename(columns=new_names)
