"""The claim-level SQL for a database administrator to run, and loading what comes back."""

import math
import re

from runoff.assumptions import Assumptions
from runoff.engines import claim_sql, source_relation
from runoff.errors import InputError
from runoff.inputs.claims import NO_ROWS, ClaimTable, parameters, report_by, stage
from runoff.inputs.mapping import MONEY, recognise
from runoff.inputs.sources import Source
from runoff.inputs.summary.unpacked import Summary
from runoff.periods import GRAINS, month_of
from runoff.settings import Settings
from runoff.tables import Relation

_SINCE_FORMAT_2 = ("placeholder_before", "placeholder_after")
SUMMARY_COLUMNS = {
    **dict.fromkeys(["part", "code", "segment", "first_claim", "last_claim", *_SINCE_FORMAT_2], "varchar"),
    **dict.fromkeys(["report_origin", "accident_origin", "report_month", "accident_month"], "integer"),
    **dict.fromkeys(["period", "day_of_month", "is_closed"], "integer"),
    "claims": "bigint",
    **dict.fromkeys(["paid_before", "estimate_before", "paid_after", "estimate_after"], "decimal(28, 4)"),
}


def export_sql(
    settings: Settings,
    dialect: str,
    header: list[str] | None,
    named_claims: list[str],
    listed_above: float | None = None,
) -> str:
    """Without a header to go by, the table has Runoff's column names or the mapped ones."""
    if settings.inflation_method == "exact":
        raise InputError("export-sql cannot index payments: leave inflation_method as apportioned.")
    if settings.where:
        raise InputError("export-sql does not apply the setting where. Put that condition in query.")
    table, as_stored = settings.table or "claims", header is not None
    header = _usual_header(settings) if header is None else header
    if dialect == "snowflake":
        table = ".".join(map(_as_snowflake_stores, table.split(".")))
        header = header if as_stored else list(map(_as_snowflake_stores, header))
    shape, columns = recognise("the table", header, settings.columns, settings.shape)
    if shape == "triangle":
        raise InputError("export-sql is for claim histories and ledgers, not triangles.")
    relation = f"{source_relation(settings, table)} as given"
    staged = stage(ClaimTable("the table", header, relation, shape, columns), settings, listed_above)
    values = staged.parameters | {"list_open_claims": "0", "spacing": staged.parameters["grain"]}
    rest = ""
    if not settings.as_of:
        month = "extract(year from max(valuation_date)) * 12 + extract(month from max(valuation_date)) - 1"
        values["valuation_month"] = f"cast({month} as integer)"
        rest = f"from runoff_{shape}"
    sources = {"history": NO_ROWS, "transactions": NO_ROWS, shape: staged.sql}
    sources["parameters"] = parameters.select(values, rest)
    sources |= claim_sql.lists(named_claims=[(claim,) for claim in named_claims])
    sources |= {"claim_groups": staged.claim_groups} if staged.claim_groups else {}
    if dialect == "trino":
        return _in_steps(sources, dialect)
    return claim_sql.translated(claim_sql.compiled("claim_export", sources), dialect)


def _usual_header(settings: Settings) -> list[str]:
    """Runoff's own column names, but for those that the setting columns gives."""
    own = ("valuation_date", "paid_to_date", "case_reserve")
    if "transaction_date" in settings.columns:
        own = ("transaction_date", "paid_amount", "reserve_change")
    usual = ["claim_id", "report_date", "segment", "accident_date", "status", *own]
    replaced = {*settings.columns, *["case_reserve"] * ("incurred" in settings.columns)}
    replaced |= {"paid_amount", "paid_to_date"} if "paid" in settings.columns else set()
    mapped = [
        column.strip()
        for name, texts in settings.columns.items()
        for text in texts
        for column in re.split(r" [+-] " if name in MONEY else ",", text)
    ]
    return list(
        filter(
            None,
            dict.fromkeys([name for name in usual if name not in replaced] + mapped + settings.report_by),
        )
    )


def _as_snowflake_stores(name: str) -> str:
    """Snowflake keeps an unquoted name in capitals, and matches a quoted one exactly."""
    return name.upper() if re.fullmatch(r"[a-z_][a-z0-9_$]*", name) else name


def _in_steps(sources: dict[str, str], dialect: str) -> str:
    """Trino works a CTE out afresh at each mention and allows 150 stages, so shared ones become tables."""
    statements, tables = [], []
    for model in ("claim_parameters", *claim_sql.SHARED_MODELS):
        tables.append(f"runoff_work_{model}")
        select = claim_sql.translated(claim_sql.compiled(model, sources), dialect)
        statements.append(f"CREATE TABLE {tables[-1]} AS\n{select}")
        sources = sources | {model: f"select * from {tables[-1]}"}
    statements.append(claim_sql.translated(claim_sql.compiled("claim_export", sources), dialect))
    return ";\n\n".join([*statements, *(f"DROP TABLE {table}" for table in tables)]) + ";"


def is_summary(header: list[str]) -> bool:
    return {name.lower() for name in header} | set(_SINCE_FORMAT_2) == set(SUMMARY_COLUMNS)


def typed_summary(source: Source) -> str:
    given = {name.lower() for name in source.header}
    casts = [
        f"cast(nullif(nullif(cast({name} as varchar), ''), 'NULL') as {kind}) as {name}"
        for name, kind in SUMMARY_COLUMNS.items()
        if name in given
    ]
    return f"select {', '.join(casts)} from {source.relation}"


def grouped_by(source: str, summary: Relation, settings: Settings) -> list[str]:
    """The columns of report_by that the cells were exported with."""
    found = summary.filter("part = 'group'").select("first_claim").limit(1).fetchall()
    names: list[str] = found[0][0].split(report_by.JOINER) if found else []
    if set(settings.report_by) - {"segment", *names}:
        raise InputError(f"{source} was exported with another report_by. Export it again.")
    return names


def check_loaded(source: str, summary: Summary, settings: Settings, assumptions: Assumptions) -> None:
    """Cells made elsewhere must be whole, and cannot be cut or regrouped by a setting."""
    found = summary.parameters
    parts = (summary.cells, summary.latest, summary.profile, summary.steps)
    if any(part.empty for part in parts) or len(found) < 11:
        raise InputError(f"{source}: this is only part of the result of `runoff export-sql`.")
    if found["format_version"] > parameters.SUMMARY_FORMAT:
        raise InputError(f"{source} was exported by a newer Runoff. Upgrade to read it.")
    needed_above = assumptions.listed_above
    if needed_above is not None and found.get("listed_above", math.inf) > needed_above:
        raise InputError(
            f"{source} was exported without the claims that the treaties reach. Export it again."
        )
    for name in (name for name in ("components", "where") if getattr(settings, name)):
        raise InputError(f"Setting '{name}' needs claims, and {source} is exported cells.")
    asked = {
        "as_of": (settings.as_of and month_of(settings.as_of), "valuation_month"),
        "grain": (settings.grain and GRAINS[settings.grain], "grain"),
        "triangle_grain": (GRAINS.get(settings.triangle_grain or ""), "triangle_grain"),
        "fiscal_year_start": (settings.fiscal_year_start - 1, "fiscal_offset"),
        "claim_cap": (int(settings.claim_cap or 0), "claim_cap"),
        "large_claim": (int(settings.large_claim or 0), "large_claim"),
        "inflation_method": (settings.inflation_method == "exact", "none"),
    }
    for setting, (wanted, name) in asked.items():
        if wanted and wanted != found.get(name):
            raise InputError(f"{source} was exported with another {setting}. Export it again.")
