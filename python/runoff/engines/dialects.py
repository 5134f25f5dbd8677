"""Translating DuckDB's SQL into another dialect."""

import sqlglot
from sqlglot import exp, transforms

_NEED_NO_FRAME = (exp.Lag, exp.Lead, exp.RowNumber, exp.Rank, exp.DenseRank)


def in_dialect(sql: str, dialect: str) -> str:
    tree = sqlglot.parse_one(sql, read="duckdb", into=exp.Select)
    _flatten_ctes(tree)
    for cte in tree.find_all(exp.CTE):
        cte.set("materialized", None)  # this hint is only for DuckDB
    if dialect == "redshift":
        _frame_windows(tree)
    for select in tree.find_all(exp.Select):
        # Several engines reject a WHERE without a FROM.
        if select.args.get("where") and not select.args.get("from_"):
            select.from_(sqlglot.parse_one("(select 1 as one) as one_row"), copy=False)
    return tree.sql(dialect, pretty=True, comments=False, unsupported_level=sqlglot.ErrorLevel.RAISE)


def _flatten_ctes(tree: exp.Select) -> None:
    """Lift every CTE into one WITH. Redshift allows no nested WITH, and Spark confuses the names in one."""
    outer_with = tree.args.get("with_")
    if not outer_with:
        return
    nested_withs = list(outer_with.find_all(exp.With))[1:]
    # The innermost is renamed first, so that a name which shadows an outer name keeps its meaning.
    for number, nested_with in enumerate(reversed(nested_withs)):
        _add_suffix_to_ctes(nested_with, f"__{number}")

    ctes = []
    for cte in outer_with.expressions:
        ctes += _lift_nested_ctes(cte, outer_with)
    outer_with.set("expressions", ctes)


def _add_suffix_to_ctes(with_clause: exp.With, suffix: str) -> None:
    """Rename each CTE of the clause, and every reference to that CTE."""
    assert with_clause.parent
    for position, cte in enumerate(with_clause.expressions):
        # A CTE's name is not in scope in the CTEs before it, nor in itself unless the clause is recursive.
        ctes_out_of_scope = with_clause.expressions[:position]
        if not with_clause.recursive:
            ctes_out_of_scope.append(cte)
        tables_out_of_scope: set[int] = set()
        for cte_out_of_scope in ctes_out_of_scope:
            tables_out_of_scope.update(id(table) for table in cte_out_of_scope.find_all(exp.Table))

        new_name = exp.to_identifier(f"{cte.alias}{suffix}")
        for table in with_clause.parent.find_all(exp.Table):
            has_same_name = table.name.lower() == cte.alias.lower() and not table.db
            if has_same_name and id(table) not in tables_out_of_scope:
                table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
                table.set("this", new_name.copy())
        cte.args["alias"].set("this", new_name)


def _lift_nested_ctes(cte: exp.CTE, outer_with: exp.With) -> list[exp.CTE]:
    """Remove the CTEs that are nested in `cte`, and return them in dependency order with `cte` last."""
    lifted: list[exp.CTE] = []
    while nested_with := cte.this.find(exp.With):
        outer_with.set("recursive", outer_with.recursive or nested_with.recursive)
        nested_with.pop()
        for nested_cte in nested_with.expressions:
            lifted += _lift_nested_ctes(nested_cte, outer_with)
    return [*lifted, cte]


def _frame_windows(tree: exp.Select) -> None:
    """Redshift needs a frame on every ordered window, except for a ranking or an offset function."""
    for select in list(tree.find_all(exp.Select)):
        transforms.eliminate_window_clause(select)
    for window in tree.find_all(exp.Window):
        lacks_frame = window.args.get("order") and not window.args.get("spec")
        if lacks_frame and not isinstance(window.this, _NEED_NO_FRAME):
            frame = exp.WindowSpec(kind="ROWS", start="UNBOUNDED", start_side="PRECEDING", end="CURRENT ROW")
            window.set("spec", frame)
