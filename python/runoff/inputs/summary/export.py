"""The claim-level SQL for a database administrator to run, and loading what comes back."""

import math
import re

from runoff.assumptions import Assumptions
from runoff.engines import claim_sql, source_relation
from runoff.errors import InputError
from runoff.inputs.claims import NO_ROWS, ClaimTable, Staged, parameters, report_by, stage
from runoff.inputs.mapping import MONEY, recognise
from runoff.inputs.sources import Source
from runoff.inputs.summary.unpacked import Summary
from runoff.periods import GRAINS, month_of
from runoff.project import as_one_query
from runoff.settings import Settings
from runoff.tables import Relation

SUMMARY_COLUMNS = {
    "part": "varchar",
    "code": "varchar",
    "segment": "varchar",
    "first_claim": "varchar",
    "last_claim": "varchar",
    "placeholder_before": "varchar",
    "placeholder_after": "varchar",
    "report_origin": "integer",
    "accident_origin": "integer",
    "report_month": "integer",
    "accident_month": "integer",
    "period": "integer",
    "day_of_month": "integer",
    "is_closed": "integer",
    "claims": "bigint",
    "paid_before": "decimal(28, 4)",
    "estimate_before": "decimal(28, 4)",
    "paid_after": "decimal(28, 4)",
    "estimate_after": "decimal(28, 4)",
}
_COLUMNS_SINCE_FORMAT_2 = ("placeholder_before", "placeholder_after")
_FEWEST_PARAMETERS = 11  # A whole export has at least this many, in any format.


def export_sql(
    settings: Settings,
    dialect: str,
    header: list[str] | None,
    named_claims: list[str],
    listed_above: float | None = None,
) -> str:
    """Without a header to go by, the table has Runoff's column names, or the names in the settings."""
    if settings.inflation_method == "exact":
        raise InputError("export-sql cannot index payments: leave inflation_method as apportioned.")
    if settings.where:
        raise InputError("export-sql does not apply the setting where. Put that condition in query.")
    table_name = settings.table or "claims"
    if dialect == "snowflake":
        table_name = ".".join(map(_as_snowflake_stores, table_name.split(".")))
    if header is None:
        header = _assumed_header(settings)
        if dialect == "snowflake":
            header = list(map(_as_snowflake_stores, header))
    shape, columns = recognise("the table", header, settings.columns, settings.shape)
    if shape == "triangle":
        raise InputError("export-sql is for claim histories and ledgers, not triangles.")

    relation = f"{source_relation(settings, table_name)} as given"
    staged = stage(ClaimTable("the table", header, relation, shape, columns), settings, listed_above)
    sources = {"history": NO_ROWS, "transactions": NO_ROWS}
    sources[shape] = staged.sql
    sources["parameters"] = _parameters_sql(staged, shape, settings)
    sources |= claim_sql.lists(named_claims=[(claim,) for claim in named_claims])
    if staged.claim_groups:
        sources["claim_groups"] = staged.claim_groups
    if dialect == "trino":
        return _as_separate_statements(sources, dialect)
    return claim_sql.translated(as_one_query("claim_export", sources), dialect)


def _parameters_sql(staged: Staged, shape: str, settings: Settings) -> str:
    """Without as_of, the query takes the valuation month from the last row."""
    values = staged.parameters | {"list_open_claims": "0", "spacing": staged.parameters["grain"]}
    if settings.as_of:
        return parameters.select(values)
    last_month = "extract(year from max(valuation_date)) * 12 + extract(month from max(valuation_date)) - 1"
    values["valuation_month"] = f"cast({last_month} as integer)"
    return parameters.select(values, f"from runoff_{shape}")


def _assumed_header(settings: Settings) -> list[str]:
    """Runoff's column names, except where the setting columns gives another name."""
    standard_columns = ["claim_id", "report_date", "segment", "accident_date", "status"]
    if "transaction_date" in settings.columns:
        standard_columns += ["transaction_date", "paid_amount", "reserve_change"]
    else:
        standard_columns += ["valuation_date", "paid_to_date", "case_reserve"]
    replaced = set(settings.columns)
    if "incurred" in settings.columns:
        replaced.add("case_reserve")
    if "paid" in settings.columns:
        replaced |= {"paid_amount", "paid_to_date"}

    header = [column for column in standard_columns if column not in replaced]
    for role, texts in settings.columns.items():
        separator = r" [+-] " if role in MONEY else ","
        for text in texts:
            header += [column.strip() for column in re.split(separator, text)]
    header += settings.report_by
    return [column for column in dict.fromkeys(header) if column]


def _as_snowflake_stores(name: str) -> str:
    """Snowflake stores an unquoted name in capitals, and matches a quoted name exactly."""
    return name.upper() if re.fullmatch(r"[a-z_][a-z0-9_$]*", name) else name


def _as_separate_statements(sources: dict[str, str], dialect: str) -> str:
    """Trino works a CTE out afresh at each mention and allows 150 stages, so shared CTEs become tables."""
    statements = []
    work_tables = []
    for model in ("claim_parameters", *claim_sql.SHARED_MODELS):
        work_table = f"runoff_work_{model}"
        select = claim_sql.translated(as_one_query(model, sources), dialect)
        statements.append(f"CREATE TABLE {work_table} AS\n{select}")
        work_tables.append(work_table)
        sources = sources | {model: f"select * from {work_table}"}
    statements.append(claim_sql.translated(as_one_query("claim_export", sources), dialect))
    statements += [f"DROP TABLE {work_table}" for work_table in work_tables]
    return ";\n\n".join(statements) + ";"


def is_summary(header: list[str]) -> bool:
    return {name.lower() for name in header} | set(_COLUMNS_SINCE_FORMAT_2) == set(SUMMARY_COLUMNS)


def typed_summary(source: Source) -> str:
    header = {name.lower() for name in source.header}
    casts = [
        f"cast(nullif(nullif(cast({name} as varchar), ''), 'NULL') as {sql_type}) as {name}"
        for name, sql_type in SUMMARY_COLUMNS.items()
        if name in header
    ]
    return f"select {', '.join(casts)} from {source.relation}"


def exported_report_by(source: str, summary: Relation, settings: Settings) -> list[str]:
    """The columns of report_by that the cells were exported with."""
    group_row = summary.filter("part = 'group'").select("first_claim as column_names").limit(1).fetchall()
    names: list[str] = group_row[0][0].split(report_by.JOINER) if group_row else []
    if set(settings.report_by) - {"segment", *names}:
        raise InputError(f"{source} was exported with another report_by. Export it again.")
    return names


def check_loaded(source: str, summary: Summary, settings: Settings, assumptions: Assumptions) -> None:
    """Cells that were made elsewhere must be whole, and cannot be cut or regrouped by a setting."""
    exported = summary.parameters
    parts = (summary.cells, summary.latest, summary.profile, summary.steps)
    if any(part.empty for part in parts) or len(exported) < _FEWEST_PARAMETERS:
        raise InputError(f"{source}: this is only part of the result of `runoff export-sql`.")
    if exported["format_version"] > parameters.SUMMARY_FORMAT:
        raise InputError(f"{source} was exported by a newer Runoff. Upgrade to read it.")
    needed_above = assumptions.listed_above
    if needed_above is not None and exported.get("listed_above", math.inf) > needed_above:
        raise InputError(
            f"{source} was exported without the claims that the treaties reach. Export it again."
        )
    for setting in ("components", "where"):
        if getattr(settings, setting):
            raise InputError(f"Setting '{setting}' needs claims, and {source} is exported cells.")

    # Each row has a setting, the parameter that records it, and the value that the setting asks for.
    # A value of None or 0 asks for nothing.
    requests = [
        ("as_of", "valuation_month", month_of(settings.as_of) if settings.as_of else None),
        ("grain", "grain", GRAINS[settings.grain] if settings.grain else None),
        ("triangle_grain", "triangle_grain", GRAINS.get(settings.triangle_grain or "")),
        ("fiscal_year_start", "fiscal_offset", settings.fiscal_year_start - 1),
        ("claim_cap", "claim_cap", int(settings.claim_cap or 0)),
        ("large_claim", "large_claim", int(settings.large_claim or 0)),
    ]
    conflicts = [
        setting for setting, parameter, value in requests if value and value != exported.get(parameter)
    ]
    if settings.inflation_method == "exact":  # An export never has indexed payments.
        conflicts.append("inflation_method")
    if conflicts:
        raise InputError(f"{source} was exported with another {conflicts[0]}. Export it again.")
