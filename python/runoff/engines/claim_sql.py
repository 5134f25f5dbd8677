"""The claim-level dbt models as one query, for `runoff check` and for other engines."""

from collections.abc import Iterable, Mapping, Sequence

import sqlglot
from sqlglot import exp, transforms

from runoff.project import model_sql
from runoff.sql_text import literal

# Dialects that the tests run, and those that they only parse.
EXECUTED = ("duckdb", "postgres", "spark")
PARSED = ("databricks", "redshift", "snowflake", "trino")
# Read many times over, so worth keeping on an engine that would work them out afresh each time.
SHARED_MODELS = ("claim_steps", "claim_moves", "claim_placeholders")
# The short tables that Python hands to the claim-level models.
LISTS = {
    "own_calendars": "segment varchar, valuation_month integer, spacing integer, grain integer",
    "named_claims": "claim_id varchar",
    "exact_factors": "segment varchar, period integer, factor double",
}
_NEED_NO_FRAME = (exp.Lag, exp.Lead, exp.RowNumber, exp.Rank, exp.DenseRank)


def compiled(model: str, sources: Mapping[str, str]) -> str:
    """DuckDB SQL for a model, with its parents and the given sources as CTEs, as dbt makes it.

    `sources` may also stand in for a parent that is already built.
    """
    ctes: dict[str, str] = {}

    def staged(name: str) -> str:
        # Parameters may be computed from the rows, which must then be defined first.
        for needed in ("history", "transactions", name):
            ctes.setdefault(f"runoff_{needed}", sources[needed])
        return f"runoff_{name}"

    def ref(package: str, name: str) -> str:
        if f"runoff_{name}" not in ctes:
            ctes[f"runoff_{name}"] = sources.get(name) or model_sql(name, ref, staged=staged)
        return f"runoff_{name}"

    last = ref("runoff", model)
    body = ",\n".join(f"{name} as (\n{sql}\n)" for name, sql in ctes.items())
    return f"with {body}\nselect * from {last}"


def translated(sql: str, dialect: str) -> str:
    tree = sqlglot.parse_one(sql, read="duckdb", into=exp.Select)
    _flatten(tree)
    for step in tree.find_all(exp.CTE):
        step.set("materialized", None)  # a hint for DuckDB
    if dialect == "redshift":
        _frame_windows(tree)
    for select in tree.find_all(exp.Select):
        # Several engines refuse a WHERE without a FROM.
        if select.args.get("where") and not select.args.get("from_"):
            select.from_(sqlglot.parse_one("(select 1 as one) as one_row"), copy=False)
    return tree.sql(dialect, pretty=True, comments=False, unsupported_level=sqlglot.ErrorLevel.RAISE)


def _flatten(tree: exp.Select) -> None:
    """Lift every step into one WITH. Redshift allows none inside another, and Spark mixes their names."""
    top = tree.args.get("with_")
    if not top:
        return
    # Innermost first, so that a name which hides an outer one keeps its own meaning.
    for number, inner in enumerate(reversed(list(top.find_all(exp.With))[1:])):
        assert inner.parent
        for at, step in enumerate(inner.expressions):
            unaware = inner.expressions[: at + (not inner.recursive)]
            hidden = {id(table) for other in unaware for table in other.find_all(exp.Table)}
            name = exp.to_identifier(f"{step.alias}__{number}")
            for table in inner.parent.find_all(exp.Table):
                if table.name.lower() == step.alias.lower() and not table.db and id(table) not in hidden:
                    table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
                    table.set("this", name.copy())
            step.args["alias"].set("this", name)

    def in_order(step: exp.CTE) -> list[exp.CTE]:
        earlier: list[exp.CTE] = []
        while inner := step.this.find(exp.With):
            top.set("recursive", top.recursive or inner.recursive)
            earlier += [own for other in inner.pop().expressions for own in in_order(other)]
        return [*earlier, step]

    top.set("expressions", [step for model in top.expressions for step in in_order(model)])


def _frame_windows(tree: exp.Select) -> None:
    """Redshift wants a frame on every ordered window but a ranking or an offset."""
    for select in list(tree.find_all(exp.Select)):
        transforms.eliminate_window_clause(select)
    for window in tree.find_all(exp.Window):
        unframed = window.args.get("order") and not window.args.get("spec")
        if unframed and not isinstance(window.this, _NEED_NO_FRAME):
            so_far = exp.WindowSpec(kind="ROWS", start="UNBOUNDED", start_side="PRECEDING", end="CURRENT ROW")
            window.set("spec", so_far)


def lists(**given: Iterable[Sequence[object]]) -> dict[str, str]:
    """A SELECT for each of LISTS: its given rows, or none."""
    selects = {}
    for name, written in LISTS.items():
        columns = dict(column.split() for column in written.split(","))
        if values := ", ".join(map(_as_values, given.get(name, []))):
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
