"""The claim-level dbt models as one query, for `runoff check` and for other engines."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import jinja2
import sqlglot
from sqlglot import exp

from runoff.inputs.sql_text import literal
from runoff.project import ROOT

# Dialects that the tests run, and those that they only parse.
EXECUTED = ("duckdb", "postgres", "spark")
PARSED = ("databricks", "redshift", "snowflake", "trino")
# The short tables that Python hands to the claim-level models.
LISTS = {
    "own_calendars": {
        "segment": "varchar",
        "valuation_month": "integer",
        "spacing": "integer",
        "grain": "integer",
    },
    "named_claims": {"claim_id": "varchar"},
    "exact_factors": {"segment": "varchar", "period": "integer", "factor": "double"},
}


@cache
def _template(model: str) -> jinja2.Template:
    macros = (ROOT / "macros" / "claim_macros.sql").read_text(encoding="utf-8")
    path = next((ROOT / "models").glob(f"*/{model}.sql"))
    return jinja2.Template(macros + path.read_text(encoding="utf-8"), undefined=jinja2.StrictUndefined)


def compiled(model: str, sources: Mapping[str, str]) -> str:
    """DuckDB SQL for a model, with its parents and the given sources as CTEs, as dbt makes it.

    `sources` may also stand in for a parent that is already built.
    """
    ctes: dict[str, str] = {}

    def source(_: str, name: str) -> str:
        # Parameters may be computed from the rows, which must then be defined first.
        for needed in ("history", "transactions", name):
            ctes.setdefault(f"runoff_{needed}", sources[needed])
        return f"runoff_{name}"

    def ref(name: str) -> str:
        if name != "intake" and f"runoff_{name}" not in ctes:
            text = sources.get(name) or _template(name).render(ref=ref, source=source)
            ctes[f"runoff_{name}"] = text
        return f"runoff_{name}"

    last = ref(model)
    body = ",\n".join(f"{name} as (\n{sql}\n)" for name, sql in ctes.items())
    return f"with {body}\nselect * from {last}"


def translated(sql: str, dialect: str) -> str:
    tree = sqlglot.parse_one(sql, read="duckdb", into=exp.Select)
    # Spark lifts every CTE to the top, where two models' own names would clash.
    for model in tree.ctes:
        renamed = {step.alias: f"{model.alias}__{step.alias}" for step in model.this.ctes}
        for table in model.this.find_all(exp.Table):
            if table.name in renamed:
                table.set("alias", exp.TableAlias(this=exp.to_identifier(table.alias_or_name)))
                table.set("this", exp.to_identifier(renamed[table.name]))
        for step in model.this.ctes:
            step.set("alias", exp.TableAlias(this=exp.to_identifier(renamed[step.alias])))
    for select in tree.find_all(exp.Select):
        # Several engines refuse a WHERE without a FROM.
        if select.args.get("where") and not select.args.get("from_"):
            select.from_(sqlglot.parse_one("(select 1 as one) as one_row"), copy=False)
    return tree.sql(dialect, pretty=True, comments=False, unsupported_level=sqlglot.ErrorLevel.RAISE)


def lists(**given: Iterable[Sequence[object]]) -> dict[str, str]:
    """A SELECT for each of LISTS: its given rows, or none."""
    selects = {}
    for name, columns in LISTS.items():
        rows = [
            ", ".join(literal(value) if isinstance(value, str) else str(value) for value in row)
            for row in given.get(name, [])
        ]
        if rows:
            typed = ", ".join(f"cast({column} as {kind}) as {column}" for column, kind in columns.items())
            values = ", ".join(f"({row})" for row in rows)
            selects[name] = f"select {typed} from (values {values}) as given ({', '.join(columns)})"
        else:
            typed = ", ".join(f"cast(null as {kind}) as {column}" for column, kind in columns.items())
            selects[name] = f"select {typed} where 1 = 0"
    return selects
