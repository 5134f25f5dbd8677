"""DuckDB's SQL in another dialect."""

import sqlglot
from sqlglot import exp, transforms

_NEED_NO_FRAME = (exp.Lag, exp.Lead, exp.RowNumber, exp.Rank, exp.DenseRank)


def in_dialect(sql: str, dialect: str) -> str:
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
