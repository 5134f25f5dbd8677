"""From the settings to canonical rows, reduced claims or triangle cells in DuckDB's scratch space."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, field

import duckdb
import pandas as pd
import pyarrow as pa

from runoff.assumptions import Assumptions
from runoff.engines import claim_sql
from runoff.engines.remote import open_engine
from runoff.errors import Refusal
from runoff.findings import Finding
from runoff.inputs import cache, calendars, export, parameters
from runoff.inputs.labels import is_wide
from runoff.inputs.names import Columns, recognise
from runoff.inputs.prices import price_factors
from runoff.inputs.source import Connection, Source, open_source
from runoff.inputs.staging import NO_ROWS, LocalStaging, dates_in_names, warehouse_select
from runoff.inputs.triangles import TriangleInput, read_triangles
from runoff.project import SAMPLE_BOOK
from runoff.reading.files import InputFiles, find_files
from runoff.settings import Settings
from runoff.tables import load_rows

SCRATCH = {
    name: f"select * from scratch.{name}"
    for name in ("history", "transactions", "parameters", *claim_sql.LISTS)
}


@dataclass
class Intake:
    name: str
    shape: str = "cells"
    header: list[str] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)
    files: InputFiles | None = None
    findings: list[Finding] = field(default_factory=list)
    triangles: TriangleInput | None = None
    cache_key: str | None = None  # set when the claims' reduction should be kept
    from_cache: bool = False


@contextmanager
def reading(name: str) -> Iterator[None]:
    """DuckDB's complaints about the input's content are refusals."""
    try:
        yield
    except (duckdb.OutOfMemoryException, duckdb.InternalException):
        raise
    except duckdb.Error as error:
        raise Refusal(f"{name}: {str(error).splitlines()[0]}") from None


def take_in(con: Connection, settings: Settings, assumptions: Assumptions, reuse: bool) -> Intake:
    clear_scratch(con)
    if settings.engine != "duckdb":
        return _from_engine(con, settings, assumptions)
    files = find_files(settings.input or str(SAMPLE_BOOK))
    intake = Intake(files.name, files=files)
    # A query may use today's date, so its result is never reused.
    if reuse and not settings.query and not settings.table:
        exact = assumptions.inflation_index if settings.inflation_method == "exact" else []
        intake.cache_key = cache.cache_key(files, settings, repr([exact, assumptions.named_claims]))
        if cached := cache.load(settings, intake.cache_key):
            _add_reduced(con, cached[0])
            return Intake(files.name, files=files, findings=cached[1], from_cache=True)
    with reading(files.name):
        source = open_source(con, files, settings)
        intake.header, intake.findings = source.header, source.findings
        if source.relation.startswith("given."):  # a DuckDB view may read other files
            intake.cache_key = None
        _from_source(source, intake, settings, assumptions)
    return intake


def scratch_connection() -> Connection:
    """For reading an input outside dbt."""
    con = duckdb.connect(config={"autoinstall_known_extensions": False})
    clear_scratch(con)
    return con


def clear_scratch(con: Connection) -> None:
    """Empty stand-ins for every source that the SQL models read."""
    con.execute("attach if not exists ':memory:' as scratch")
    con.execute("drop table if exists scratch.text")
    none = parameters.select(parameters.stated(Settings(), "history", {}), "where false")
    _set_views(con, history=NO_ROWS, transactions=NO_ROWS, parameters=none, **claim_sql.lists())
    columns = ", ".join(f"{name} {kind}" for name, kind in export.SUMMARY_COLUMNS.items())
    con.execute(f"create or replace table scratch.reduced ({columns})")


def _set_views(con: Connection, **views: str) -> None:
    for name, sql in views.items():
        con.execute(f"create or replace view scratch.{name} as {sql}")


def _add_reduced(con: Connection, summary: pa.Table) -> None:
    load_rows(con, "insert into scratch.reduced by name", summary)


def _from_source(source: Source, intake: Intake, settings: Settings, assumptions: Assumptions) -> None:
    con = source.con
    if export.is_summary(source):
        con.execute(f"insert into scratch.reduced by name {export.typed_summary(source)}")
        export.check_loaded(source.name, con.sql("from scratch.reduced").df(), settings)
        return
    supplied = ["valuation_date"] if dates_in_names(source) else []
    intake.shape, intake.columns = (
        ("triangle", {})
        if is_wide(source.header)
        else recognise(source.name, source.header, settings.columns, supplied)
    )
    if intake.shape == "triangle":
        for name in (name for name in ("claim_cap", "large_claim") if getattr(settings, name)):
            raise Refusal(f"Setting '{name}' needs claims, and {source.name} is a triangle.")
        intake.triangles, intake.cache_key = read_triangles(source, settings), None
        intake.columns, intake.findings = intake.triangles.columns, intake.triangles.findings
        return
    staging = LocalStaging(source, intake.shape, intake.columns, settings)
    _set_views(con, **{intake.shape: staging.select()})
    intake.findings = intake.findings + staging.findings

    def look(select: str) -> pa.Table:
        return con.sql(claim_sql.compiled("claim_profile", SCRATCH | {"parameters": select})).to_arrow_table()

    _set_views(con, **_plan(con, look, intake, settings, assumptions))


def _from_engine(con: Connection, settings: Settings, assumptions: Assumptions) -> Intake:
    intake = Intake(f"{settings.table or settings.input or 'the query'} on {settings.engine}")
    with open_engine(settings) as (engine, relation):

        def fetch(sql: str) -> pa.Table:
            return engine.fetch(claim_sql.translated(sql, engine.dialect))

        intake.header = fetch(f"select * from {relation} as given limit 0").column_names
        intake.shape, intake.columns = recognise(intake.name, intake.header, settings.columns)
        if intake.shape == "triangle":
            raise Refusal(f"{intake.name} is a triangle. Save it as a file and run on that.")
        rows = warehouse_select(intake.columns, settings, relation)
        sources = {"history": NO_ROWS, "transactions": NO_ROWS, intake.shape: rows}

        def look(select: str) -> pa.Table:
            return fetch(claim_sql.compiled("claim_profile", sources | {"parameters": select}))

        sources |= _plan(con, look, intake, settings, assumptions)
        for model in claim_sql.SHARED_MODELS:
            sql = claim_sql.translated(claim_sql.compiled(model, sources), engine.dialect)
            if kept := engine.keep(model, sql):
                sources[model] = kept
        _add_reduced(con, fetch(claim_sql.compiled("claim_reduction", sources)))
    return intake


def _plan(
    con: Connection,
    look: Callable[[str], pa.Table],
    intake: Intake,
    settings: Settings,
    assumptions: Assumptions,
) -> dict[str, str]:
    """Take a first look at the rows, and keep it; give SQL for the parameters and the lists."""
    values = parameters.stated(settings, intake.shape, intake.columns)
    _add_reduced(con, look(parameters.select(values)))
    profile = con.sql("from scratch.reduced").df()
    parameters.check_profile(intake.name, profile, settings)
    own = calendars.of_segments(profile, settings)
    shared = parameters.shared_calendar(own, settings)
    values |= {name: str(value) for name, value in asdict(shared).items()}
    factors = pd.DataFrame()
    if settings.inflation_method == "exact":
        valued = {segment: calendar.valuation_month for segment, calendar in own.items()}
        factors, _ = price_factors(assumptions, profile.groupby("segment").period.min(), valued)
    return {"parameters": parameters.select(values)} | claim_sql.lists(
        own_calendars=[
            (segment, *astuple(calendar)) for segment, calendar in own.items() if calendar != shared
        ],
        named_claims=[(claim,) for claim in assumptions.named_claims],
        exact_factors=factors.itertuples(index=False),
    )
