"""From the settings to canonical rows, reduced claims or triangle cells."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, astuple, dataclass, field, replace
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from runoff.assumptions import Assumptions
from runoff.engines import claim_sql, open_engine
from runoff.errors import MAP_HINT, InputError, OverLimit
from runoff.findings import Finding
from runoff.inputs import archived_cells, known_columns
from runoff.inputs.claims import NO_ROWS, ClaimTable, Staged, calendars, parameters, report_by, stage
from runoff.inputs.judgement import price_factors
from runoff.inputs.mapping import Columns, labels, lacks_dates, recognise, sounds_like_money
from runoff.inputs.sources import (
    Source,
    add_run_dates,
    left_out,
    open_plain,
    open_source,
    typed_source,
    wide_triangles,
)
from runoff.inputs.summary import Summary, cache, export, profile_in
from runoff.inputs.triangles import TriangleInput, in_one_currency, read_triangles
from runoff.project import SAMPLE_BOOK
from runoff.reading import find_files, squash
from runoff.settings import Settings
from runoff.sql_text import file_literal, literal
from runoff.tables import Connection, load_rows

REDUCED = "runoff_reduced"  # a temporary table, for rows of claim_summary that are known already


def _no_rows() -> dict[str, str]:
    none = parameters.select(parameters.stated(Settings(), "history", {}), "where false")
    return {"history": NO_ROWS, "transactions": NO_ROWS, "parameters": none} | claim_sql.lists()


@dataclass
class Intake:
    name: str
    shape: str = "cells"
    header: list[str] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)
    made_of: dict[str, str] = field(default_factory=dict)  # for each amount, its columns in words
    has_estimate_history: bool = True
    hashes: dict[str, str] = field(default_factory=dict)
    stamps: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    selects: dict[str, str] = field(default_factory=_no_rows)  # what the claim-level models start from
    has_claim_rows: bool = False  # and not only cells
    is_lasting: bool = True  # those SELECTs work on any connection
    triangles: TriangleInput | None = None
    cache_key: str | None = None  # set when the claims' reduction should be kept
    from_cache: bool = False
    rates: dict[str, float] = field(default_factory=dict)  # that its currencies were converted at
    unused: list[str] = field(default_factory=list)  # of the claims' columns
    grouped_by: list[str] = field(default_factory=list)  # the columns of report_by
    segment_parts: list[str] = field(default_factory=list)  # the names of the columns that make the segment

    def as_reduced(self) -> str:
        """As JSON, for when the claims' cells stand in for their rows."""
        return json.dumps(asdict(replace(self, selects=_no_rows(), has_claim_rows=False, is_lasting=True)))

    @classmethod
    def from_json(cls, text: str) -> "Intake":
        values = json.loads(text)
        return cls(**values | {"findings": [Finding(**finding) for finding in values["findings"]]})


@contextmanager
def reading(name: str) -> Iterator[None]:
    """DuckDB's complaints about the input's content are refusals."""
    try:
        yield
    except (duckdb.OutOfMemoryException, duckdb.InternalException):
        raise
    except duckdb.Error as error:
        raise InputError(f"{name}: {str(error).splitlines()[0]}") from None


@contextmanager
def _pointing_to_map() -> Iterator[None]:
    try:
        yield
    except OverLimit:
        raise
    except InputError as refusal:
        refusal.needs_mapping, refusal.hint = True, MAP_HINT
        raise


def local_connection() -> Connection:
    """For reading an input outside dbt."""
    return duckdb.connect(config={"autoinstall_known_extensions": False})


def begin(con: Connection) -> None:
    columns = ", ".join(f"{name} {kind}" for name, kind in export.SUMMARY_COLUMNS.items())
    con.execute(f"create or replace temp table {REDUCED} ({columns})")


def take_in(
    con: Connection, settings: Settings, assumptions: Assumptions, reuse: bool, model: str | None = None
) -> Intake:
    """`model` is the relation that holds the input, if that is a ref() or a source()."""
    begin(con)
    with reading("Setting 'time_zone'"):
        con.execute(f"set session TimeZone = {literal(settings.time_zone or 'UTC')}")
    if settings.input and Path(settings.input).name == archived_cells.READING:
        reading_of, triangles, reduced = archived_cells.load(Path(settings.input).parent)
        kept = replace(Intake.from_json(reading_of), triangles=triangles)
        kept.selects = _no_rows() | {"reduced": reduced}
        return kept
    if settings.input_model:
        return _from_model(con, model, settings, assumptions)
    if settings.engine != "duckdb":
        return _from_engine(con, settings, assumptions)
    files = find_files(settings.input or str(SAMPLE_BOOK))
    intake = Intake(files.name, hashes=files.hashes, stamps=files.stamps)
    # A query may use today's date, so its result is never reused.
    if reuse and not (settings.query or settings.where or settings.table):
        exact = assumptions.inflation_index if settings.inflation_method == "exact" else []
        listed = repr([exact, assumptions.named_claims, assumptions.exchange_rates, assumptions.listed_above])
        intake.cache_key = cache.cache_key(files, settings, listed)
        if cached := cache.load(settings, intake.cache_key):
            kept = Intake.from_json(cached[1])
            path = file_literal(cached[0])
            kept.selects["reduced"] = f"from read_parquet({path}, hive_partitioning = false)"
            return replace(kept, stamps=files.stamps, cache_key=None, from_cache=True)
    # A refusal is left to the careful reader, which can name the line.
    with suppress(InputError), reading(files.name):
        if plain := open_plain(con, files, settings):
            quick = replace(intake, selects=_no_rows())
            _from_source(plain, quick, settings, assumptions)
            return quick
    begin(con)
    with _pointing_to_map(), reading(files.name):
        source = open_source(con, files, settings)
        if source.relation.startswith("given."):  # a DuckDB view may read other files
            intake.cache_key = None
        _from_source(source, intake, settings, assumptions)
    return intake


def fingerprint(con: Connection, relation: str) -> str:
    """Changes with any row of a table, but not with their order."""
    rows, total = con.sql(f"select count(*), sum(hash(each_row)) from {relation} as each_row").fetchall()[0]
    return f"{rows} rows, {total or 0:x}"


def _from_model(con: Connection, model: str | None, settings: Settings, assumptions: Assumptions) -> Intake:
    name = str(settings.input_model)
    if not model:
        raise InputError(
            f"The input is the model {name}, which only dbt can read, and only when it is named under "
            "`vars: runoff:`. `dbt build --select +input_findings` checks it."
        )
    if settings.engine != "duckdb":
        raise InputError(f"The input is the model {name}, so leave engine as duckdb.")
    with reading(name):
        intake = Intake(name, hashes={name: fingerprint(con, model)})
        _from_source(typed_source(con, name, model, settings), intake, settings, assumptions)
    return intake


def _add_reduced(con: Connection, summary: pa.Table | pd.DataFrame) -> None:
    load_rows(con, f"insert into {REDUCED} by name", summary)


def _from_source(source: Source, intake: Intake, settings: Settings, assumptions: Assumptions) -> None:
    con, intake.header, intake.findings = source.con, source.header, source.findings
    if export.is_summary(source.header):
        con.execute(f"insert into {REDUCED} by name {export.typed_summary(source)}")
        export.check_loaded(source.name, Summary(con.table(REDUCED)), settings, assumptions)
        intake.grouped_by = export.grouped_by(source.name, con.table(REDUCED), settings)
        intake.segment_parts = report_by.segment_parts(settings.columns.get("segment", []), intake.grouped_by)
        return
    others = left_out.apply_where(source, settings) if settings.where else None
    is_wide = wide_triangles.ACROSS in source.header or labels.is_wide(source.header)
    is_wide &= settings.shape in (None, "triangle")
    if not is_wide and lacks_dates(source.name, source.header, settings.columns, len(source.sheets) > 1):
        add_run_dates(source, settings)
    intake.shape, intake.header = "triangle", source.header
    header = known_columns.to_read(source, settings)
    if not is_wide:
        intake.shape, intake.columns = recognise(source.name, header, settings.columns, settings.shape)
    if intake.shape == "triangle":
        for name in (name for name in ("claim_cap", "large_claim", "components") if getattr(settings, name)):
            raise InputError(f"Setting '{name}' needs claims, and {source.name} is a triangle.")
        given = read_triangles(source.with_only(header), settings)
        known_columns.check_all_used(given.findings, settings)
        if given.currencies:
            given, intake.rates, shares = in_one_currency(given, assumptions, settings)
            _add_reduced(con, shares)
        intake.triangles, intake.cache_key = given, None
        intake.columns, intake.made_of, intake.findings = given.columns, given.made_of, given.findings
        if others:
            amounts = [wide_triangles.AMOUNT, *filter(sounds_like_money, others.header)]
            intake.findings.append(left_out.read_back(others, dict.fromkeys(amounts), settings))
        segment = given.columns.get("segment", [])
        asked = set(map(squash, settings.report_by)) - {"segment"}
        if asked - set(map(squash, segment)):
            raise InputError(f"Setting 'report_by' needs claims, and {source.name} is a triangle.")
        is_asked = len(segment) == 1 and squash(segment[0]) in asked
        intake.segment_parts = segment if is_asked else report_by.segment_parts(segment, [])
        return

    table = ClaimTable.of_source(source, header, intake.shape, intake.columns)
    staged = _take(intake, table, settings, assumptions)
    known_columns.check_all_used(staged.findings, settings)
    intake.findings += [left_out.read_back(others, staged.amounts, settings)] if others else []
    intake.unused = [column for column in source.header if column in staged.unused or column not in header]
    intake.has_claim_rows, intake.is_lasting = True, staged.is_lasting
    _add_reduced(con, con.sql(claim_sql.compiled("claim_profile", intake.selects)).to_arrow_table())
    _plan(con, intake, staged, settings, assumptions)
    if staged.claim_groups:
        con.execute(f"insert into {REDUCED} by name {_allocation(intake.selects, staged.claim_groups)}")
    if staged.splits:
        con.execute(f"insert into {REDUCED} by name {staged.splits}")
    if source.stands_for and staged.is_lasting:
        copy = f"with {source.relation} as not materialized (from {source.stands_for})"
        intake.selects[intake.shape] = f"{copy} from ({staged.sql})"


def _take(intake: Intake, table: ClaimTable, settings: Settings, assumptions: Assumptions) -> Staged:
    if settings.origins == "underwriting":
        raise InputError(
            f"Setting 'origins' is for triangles. The claims in {table.name} go by their own dates."
        )
    staged = stage(table, settings, assumptions.listed_above, assumptions.exchange_rates)
    intake.selects |= {intake.shape: staged.sql, "parameters": parameters.select(staged.parameters)}
    intake.findings = intake.findings + staged.findings
    intake.made_of, intake.rates = staged.made_of, staged.rates
    intake.has_estimate_history = staged.has_estimate_history
    intake.grouped_by = list(report_by.columns_in(table.name, table.header, settings))
    intake.segment_parts = report_by.segment_parts(table.columns.get("segment", []), intake.grouped_by)
    return staged


def _allocation(sources: dict[str, str], claim_groups: str) -> str:
    """It goes through the claims a second time, so that a run without report_by pays nothing for it."""
    return claim_sql.compiled("claim_allocation", sources | {"claim_groups": claim_groups})


def _from_engine(con: Connection, settings: Settings, assumptions: Assumptions) -> Intake:
    intake = Intake(f"{settings.table or settings.input or 'the query'} on {settings.engine}")
    if settings.where:
        raise InputError(
            f"Setting 'where' is for files and dbt models. On {settings.engine}, put it in query."
        )
    with open_engine(settings) as (engine, relation):

        def fetch(sql: str) -> pa.Table:
            return engine.fetch(claim_sql.translated(sql, engine.dialect))

        def ask(sql: str) -> pd.DataFrame:
            return fetch(sql).to_pandas()

        given = f"{relation} as given"
        first = fetch(f"select * from {given} limit 100")
        intake.header = first.column_names
        if export.is_summary(intake.header):  # reduced there already, by `runoff export-sql` or by dbt
            load_rows(con, "create or replace temp table runoff_exported as", fetch(f"select * from {given}"))
            _from_source(
                typed_source(con, intake.name, "runoff_exported", settings), intake, settings, assumptions
            )
            return intake
        intake.shape, intake.columns = recognise(intake.name, intake.header, settings.columns, settings.shape)
        if intake.shape == "triangle":
            raise InputError(f"{intake.name} is a triangle. Save it as a file and run on that.")
        words = [own.name for own in first.schema if own.type in (pa.string(), pa.bool_())]
        table = ClaimTable(
            intake.name, intake.header, given, intake.shape, intake.columns, ask, of_words=words
        )
        staged = _take(intake, table, settings, assumptions)
        _add_reduced(con, fetch(claim_sql.compiled("claim_profile", intake.selects)))
        _plan(con, intake, staged, settings, assumptions)
        sources, intake.selects = intake.selects, _no_rows()
        for model in claim_sql.SHARED_MODELS:
            sql = claim_sql.translated(claim_sql.compiled(model, sources), engine.dialect)
            if kept := engine.keep(model, sql):
                sources[model] = kept
        _add_reduced(con, fetch(claim_sql.compiled("claim_reduction", sources)))
        if staged.claim_groups:
            _add_reduced(con, fetch(_allocation(sources, staged.claim_groups)))
    return intake


def _plan(
    con: Connection, intake: Intake, staged: Staged, settings: Settings, assumptions: Assumptions
) -> None:
    """Once a first look at the rows is kept in REDUCED, settle the parameters and the lists."""
    profile = profile_in(con.table(REDUCED))
    parameters.check_profile(intake.name, profile, settings)
    own = calendars.of_segments(profile, settings)
    shared = parameters.shared_calendar(own, settings)
    values = staged.parameters | {name: str(value) for name, value in asdict(shared).items()}
    factors = pd.DataFrame()
    if settings.inflation_method == "exact":
        valued = {segment: calendar.valuation_month for segment, calendar in own.items()}
        factors, _ = price_factors(assumptions, profile.groupby("segment").period.min(), valued)
    intake.selects |= {"parameters": parameters.select(values)} | claim_sql.lists(
        own_calendars=[(segment, *astuple(own[segment])) for segment in own if own[segment] != shared],
        named_claims=[(claim,) for claim in assumptions.named_claims],
        exact_factors=factors.itertuples(index=False),
    )
