"""From the settings to canonical rows, reduced claims or triangle cells."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from runoff.assumptions import Assumptions
from runoff.engines import claim_sql, open_engine
from runoff.errors import MAP_HINT, InputError, OverLimit
from runoff.inputs import archived_cells, known_columns
from runoff.inputs.claims import ClaimTable, report_by
from runoff.inputs.intake_claims import allocation_sql, settle_parameters, stage_claims
from runoff.inputs.intake_result import (
    REDUCED,
    Intake,
    add_reduced_rows,
    add_reduced_select,
    begin,
    empty_selects,
)
from runoff.inputs.mapping import labels, lacks_dates, recognise, sounds_like_money
from runoff.inputs.sources import (
    ADDED_COLUMNS,
    Source,
    add_run_dates,
    left_out,
    open_plain,
    open_source,
    typed_source,
    wide_triangles,
)
from runoff.inputs.summary import Summary, cache, export
from runoff.inputs.triangles import in_one_currency, read_triangles
from runoff.project import SAMPLE_BOOK, as_one_query
from runoff.reading import InputFiles, file_kind, find_files, squash
from runoff.settings import Settings
from runoff.sql_text import file_literal, literal
from runoff.tables import Connection, load_rows

_PREVIEW_ROWS = 100  # how many rows of a remote table are fetched, to learn its columns and their types


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn DuckDB's complaints about the input's content into input errors."""
    try:
        yield
    except (duckdb.OutOfMemoryException, duckdb.InternalException):
        raise
    except duckdb.Error as error:
        raise InputError(f"{name}: {str(error).splitlines()[0]}") from None


@contextmanager
def _suggesting_a_mapping() -> Iterator[None]:
    try:
        yield
    except OverLimit:
        raise
    except InputError as error:
        error.needs_mapping = True
        error.hint = MAP_HINT
        raise


def local_connection() -> Connection:
    """A connection for reading an input outside dbt."""
    return duckdb.connect(config={"autoinstall_known_extensions": False})


def fingerprint(con: Connection, relation: str) -> str:
    """A text that changes with any row of a table, but not with the order of the rows."""
    query = f"select count(*), sum(hash(each_row)) from {relation} as each_row"
    row_count, hash_total = con.sql(query).fetchall()[0]
    return f"{row_count} rows, {hash_total or 0:x}"


def read_input(
    con: Connection, settings: Settings, assumptions: Assumptions, reuse: bool, model: str | None = None
) -> Intake:
    """Read the input. `model` is the relation that holds the input, if the input is a ref() or a source()."""
    begin(con)
    with reading("Setting 'time_zone'"):
        con.execute(f"set session TimeZone = {literal(settings.time_zone or 'UTC')}")
    if settings.input and Path(settings.input).name == archived_cells.READING:
        return _from_archive(Path(settings.input).parent)
    if settings.input_model:
        return _from_model(con, model, settings, assumptions)
    if settings.engine != "duckdb":
        return _from_engine(con, settings, assumptions)
    return _from_files(con, settings, assumptions, reuse)


def _from_archive(folder: Path) -> Intake:
    intake_json, triangles, summary_sql = archived_cells.load(folder)
    selects = empty_selects() | {"reduced": summary_sql}
    return replace(Intake.from_json(intake_json), triangles=triangles, selects=selects)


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


def _from_files(con: Connection, settings: Settings, assumptions: Assumptions, reuse: bool) -> Intake:
    files = find_files(settings.input or str(SAMPLE_BOOK))
    intake = Intake(files.name, hashes=files.hashes, stamps=files.stamps)
    # A query may use today's date, so its result is never reused.
    if reuse and not (settings.query or settings.where or settings.table):
        intake.cache_key = _cache_key(files, settings, assumptions)
        if cached_intake := _from_cache(files, settings, intake.cache_key):
            return cached_intake

    # Try the quick reader first. Any input error is left to the careful reader, which can name the line.
    with suppress(InputError), reading(files.name):
        if plain_source := open_plain(con, files, settings):
            quick_intake = replace(intake, selects=empty_selects())
            _from_source(plain_source, quick_intake, settings, assumptions)
            return quick_intake
    begin(con)
    with _suggesting_a_mapping(), reading(files.name):
        source = open_source(con, files, settings)
        if any(file_kind(path, str(path)) == "duckdb" for path in files.paths):
            intake.cache_key = None  # A DuckDB view may read other files.
        _from_source(source, intake, settings, assumptions)
    return intake


def _cache_key(files: InputFiles, settings: Settings, assumptions: Assumptions) -> str:
    inflation_index = assumptions.inflation_index if settings.inflation_method == "exact" else []
    assumptions_in_cells = [
        inflation_index,
        assumptions.named_claims,
        assumptions.exchange_rates,
        assumptions.listed_above,
    ]
    return cache.cache_key(files, settings, repr(assumptions_in_cells))


def _from_cache(files: InputFiles, settings: Settings, cache_key: str) -> Intake | None:
    cached = cache.load(settings, cache_key)
    if not cached:
        return None
    cells_path, intake_json = cached
    intake = Intake.from_json(intake_json)
    intake.selects["reduced"] = f"from read_parquet({file_literal(cells_path)}, hive_partitioning = false)"
    return replace(intake, stamps=files.stamps, cache_key=None, from_cache=True)


def _from_source(source: Source, intake: Intake, settings: Settings, assumptions: Assumptions) -> None:
    """Recognise the shape of a local table, and fill in the intake."""
    intake.header = source.header
    intake.findings = source.findings
    if export.is_summary(source.header):
        _from_exported_cells(source, intake, settings, assumptions)
        return
    excluded_rows = left_out.apply_where(source, settings) if settings.where else None
    looks_wide = wide_triangles.ACROSS in source.header or labels.is_wide(source.header)
    is_wide_triangle = looks_wide and settings.shape in (None, "triangle")
    has_several_sheets = len(source.sheets) > 1
    if not is_wide_triangle and lacks_dates(source.name, source.header, settings.columns, has_several_sheets):
        add_run_dates(source, settings)
    intake.header = source.header  # This may have gained a column of dates.

    header = known_columns.columns_to_read(source, settings)
    if is_wide_triangle:
        intake.shape = "triangle"
    else:
        intake.shape, intake.columns = recognise(source.name, header, settings.columns, settings.shape)
    if intake.shape == "triangle":
        _from_triangles(source, header, excluded_rows, intake, settings, assumptions)
    else:
        _from_claims(source, header, excluded_rows, intake, settings, assumptions)


def _from_exported_cells(
    source: Source, intake: Intake, settings: Settings, assumptions: Assumptions
) -> None:
    con = source.con
    add_reduced_select(con, export.typed_summary(source))
    export.check_loaded(source.name, Summary(con.table(REDUCED)), settings, assumptions)
    intake.grouped_by = export.exported_report_by(source.name, con.table(REDUCED), settings)
    intake.segment_parts = report_by.segment_parts(settings.columns.get("segment", []), intake.grouped_by)


def _from_triangles(
    source: Source,
    header: list[str],
    excluded_rows: Source | None,
    intake: Intake,
    settings: Settings,
    assumptions: Assumptions,
) -> None:
    for setting in ("claim_cap", "large_claim", "components"):
        if getattr(settings, setting):
            raise InputError(f"Setting '{setting}' needs claims, and {source.name} is a triangle.")
    triangles = read_triangles(source.with_only(header), settings)
    known_columns.check_all_used(triangles.findings, settings)
    if triangles.currencies:
        triangles, intake.rates, currency_rows = in_one_currency(triangles, assumptions, settings)
        add_reduced_rows(source.con, currency_rows)
    intake.triangles = triangles
    intake.cache_key = None
    intake.columns = triangles.columns
    intake.made_of = triangles.made_of
    used = {*ADDED_COLUMNS, *triangles.amount_columns, *chain.from_iterable(triangles.columns.values())}
    intake.unused = [column for column in intake.header if column not in used]
    intake.findings = triangles.findings
    if excluded_rows:
        amount_columns = [wide_triangles.AMOUNT, *filter(sounds_like_money, excluded_rows.header)]
        intake.findings.append(left_out.read_back(excluded_rows, dict.fromkeys(amount_columns), settings))

    # A triangle can be reported only by the columns that make its segments.
    segment_columns = triangles.columns.get("segment", [])
    report_by_names = set(map(squash, settings.report_by)) - {"segment"}
    if report_by_names - set(map(squash, segment_columns)):
        raise InputError(f"Setting 'report_by' needs claims, and {source.name} is a triangle.")
    if len(segment_columns) == 1 and squash(segment_columns[0]) in report_by_names:
        intake.segment_parts = segment_columns
    else:
        intake.segment_parts = report_by.segment_parts(segment_columns, [])


def _from_claims(
    source: Source,
    header: list[str],
    excluded_rows: Source | None,
    intake: Intake,
    settings: Settings,
    assumptions: Assumptions,
) -> None:
    con = source.con
    table = ClaimTable.of_source(source, header, intake.shape, intake.columns)
    staged = stage_claims(intake, table, settings, assumptions)
    known_columns.check_all_used(staged.findings, settings)
    if excluded_rows:
        intake.findings.append(left_out.read_back(excluded_rows, staged.amounts, settings))
    intake.unused = [column for column in source.header if column in staged.unused or column not in header]
    intake.has_claim_rows = True
    intake.is_lasting = staged.is_lasting

    add_reduced_rows(con, con.sql(as_one_query("claim_profile", intake.selects)).to_arrow_table())
    settle_parameters(con, intake, staged, settings, assumptions)
    if staged.claim_groups:
        add_reduced_select(con, allocation_sql(intake.selects, staged.claim_groups))
    if staged.splits:
        add_reduced_select(con, staged.splits)
    if source.lasting_relation and staged.is_lasting:
        # The relation is a copy on this connection, so later models read the original under the same name.
        original = f"with {source.relation} as not materialized (from {source.lasting_relation})"
        intake.selects[intake.shape] = f"{original} from ({staged.sql})"


def _from_engine(con: Connection, settings: Settings, assumptions: Assumptions) -> Intake:
    intake = Intake(f"{settings.table or settings.input or 'the query'} on {settings.engine}")
    if settings.where:
        raise InputError(
            f"Setting 'where' is for files and dbt models. On {settings.engine}, put it in query."
        )
    with open_engine(settings) as (engine, relation):

        def fetch(sql: str) -> pa.Table:
            return engine.fetch(claim_sql.translated(sql, engine.dialect))

        def run_query(sql: str) -> pd.DataFrame:
            return fetch(sql).to_pandas()

        aliased_relation = f"{relation} as given"
        preview = fetch(f"select * from {aliased_relation} limit {_PREVIEW_ROWS}")
        intake.header = preview.column_names
        if export.is_summary(intake.header):  # `runoff export-sql` or dbt has reduced the claims already.
            cells = fetch(f"select * from {aliased_relation}")
            load_rows(con, "create or replace temp table runoff_exported as", cells)
            source = typed_source(con, intake.name, "runoff_exported", settings)
            _from_source(source, intake, settings, assumptions)
            return intake

        intake.shape, intake.columns = recognise(intake.name, intake.header, settings.columns, settings.shape)
        if intake.shape == "triangle":
            raise InputError(f"{intake.name} is a triangle. Save it as a file and run on that.")
        non_numeric_columns = [
            field.name for field in preview.schema if field.type in (pa.string(), pa.bool_())
        ]
        table = ClaimTable(
            intake.name,
            intake.header,
            aliased_relation,
            intake.shape,
            intake.columns,
            run_query,
            non_numeric_columns=non_numeric_columns,
        )
        staged = stage_claims(intake, table, settings, assumptions)
        add_reduced_rows(con, fetch(as_one_query("claim_profile", intake.selects)))
        settle_parameters(con, intake, staged, settings, assumptions)

        # The engine reduces the claims, so the local claim-level models get no rows.
        sources = intake.selects
        intake.selects = empty_selects()
        for model in claim_sql.SHARED_MODELS:
            sql = claim_sql.translated(as_one_query(model, sources), engine.dialect)
            if cached_select := engine.keep(model, sql):
                sources[model] = cached_select
        add_reduced_rows(con, fetch(as_one_query("claim_reduction", sources)))
        if staged.claim_groups:
            add_reduced_rows(con, fetch(allocation_sql(sources, staged.claim_groups)))
    return intake
