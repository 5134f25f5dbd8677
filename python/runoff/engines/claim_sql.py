"""What the claim-level models are given, and their SQL in another dialect."""

from collections.abc import Iterable, Mapping, Sequence

from runoff.sql_text import literal

# Dialects that the tests run, and those that they only parse.
EXECUTED = ("duckdb", "postgres", "spark")
PARSED = ("databricks", "redshift", "snowflake", "trino")
# Read many times over, so worth keeping on an engine that would work them out afresh each time.
SHARED_MODELS = ("claim_steps", "claim_moves", "claim_placeholders", "claim_events", "claim_regular_payers")
# The short tables that Python hands to the claim-level models.
LISTS = {
    "own_calendars": "segment varchar, valuation_month integer, spacing integer, grain integer",
    "named_claims": "claim_id varchar",
    "claim_groups": "claim_id varchar, code varchar, column_names varchar",
    "exact_factors": "segment varchar, period integer, factor double",
}


def translated(sql: str, dialect: str) -> str:
    from runoff.engines.dialects import in_dialect  # sqlglot is slow to load, and few runs need it

    return in_dialect(sql, dialect)


def lists(**rows: Iterable[Sequence[object]]) -> dict[str, str]:
    """A SELECT for each of LISTS: its given rows, or none."""
    selects = {}
    for name, declared in LISTS.items():
        columns = dict(column.split() for column in declared.split(","))
        if values := ", ".join(map(_as_values, rows.get(name, []))):
            typed = ", ".join(f"cast({column} as {kind}) as {column}" for column, kind in columns.items())
            selects[name] = f"select {typed} from (values {values}) as given ({', '.join(columns)})"
        else:
            selects[name] = no_rows(columns)
    return selects


def _as_values(row: Sequence[object]) -> str:
    return f"({', '.join(literal(value) if isinstance(value, str) else str(value) for value in row)})"


def no_rows(columns: Mapping[str, str]) -> str:
    typed = ", ".join(f"cast(null as {kind}) as {column}" for column, kind in columns.items())
    return f"select {typed} where 1 = 0"
