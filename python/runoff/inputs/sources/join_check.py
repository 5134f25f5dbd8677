"""The check that the joins in the setting `query` neither lose nor repeat rows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.tables import Connection


class _JoinedTable(NamedTuple):
    """What a join does to the rows of one of its tables. These sort by size."""

    rows_before: int
    rows_after: int
    distinct_rows_after: int
    name: str


def check_joins(con: Connection, sql: str) -> Iterator[Finding]:
    """Each row of a join's largest table must come through once. Rows lost from the others give warnings."""
    import sqlglot  # slow to load, and few runs need it
    from sqlglot import exp

    for select in sqlglot.parse_one(sql, read="duckdb").find_all(exp.Select):
        joins = select.args.get("joins") or []
        has_join_condition = any(
            join.args.get("on") or join.args.get("using") or join.method for join in joins
        )
        is_meant_to_filter = any(join.kind in ("SEMI", "ANTI") for join in joins)
        if not has_join_condition or is_meant_to_filter:
            continue
        for size_rank, table in enumerate(sorted(_count_rows(con, select), reverse=True)):
            lost = table.rows_before - table.distinct_rows_after
            added = table.rows_after - table.distinct_rows_after
            if size_rank == 0 and (added > 0 or lost > 0):
                raise InputError(
                    f"The query's join loses {lost:,} and adds {added:,}, of the {table.rows_before:,} rows "
                    f"of '{table.name}'. Each must match one row of the other table. Look for a key that is "
                    "missing or repeated there."
                )
            if lost > 0:
                message = f"{lost:,} of the {table.rows_before:,} rows of '{table.name}' join to nothing."
                yield Finding("warning", "rows_not_joined", message, affected_count=lost)


def _count_rows(con: Connection, select: Any) -> list[_JoinedTable]:
    """Run only the joins of this SELECT, with each table's rows numbered, and count the numbers."""
    import sqlglot
    from sqlglot import exp

    joins_only = exp.select("1")
    joins_only.set("from_", select.args["from_"].copy())
    joins_only.set("joins", [join.copy() for join in select.args["joins"]])
    tables = [clause.this for clause in (joins_only.args["from_"], *joins_only.args["joins"])]

    names: list[str] = []
    counters: list[str] = []
    for table in tables:
        if not isinstance(table, exp.Table | exp.Subquery):
            continue
        name = table.alias_or_name
        table_sql = table.sql("duckdb")
        row_number = f"_row_{len(names)}"
        if name not in names:
            names.append(name)
        counters.append(f"(select count(*) from {table_sql})")
        counters.append(f"count({row_number})")
        counters.append(f"count(distinct {row_number})")
        numbered_sql = f"select *, row_number() over () as {row_number} from {table_sql}"
        alias = exp.TableAlias(this=exp.to_identifier(name or row_number))
        table.replace(exp.Subquery(this=sqlglot.parse_one(numbered_sql, read="duckdb"), alias=alias))

    query = joins_only.select(*counters, append=False, dialect="duckdb").sql("duckdb")
    if ctes := _visible_ctes(select):
        query = f"with {', '.join(cte.sql('duckdb') for cte in ctes)} {query}"
    (counts,) = con.sql(query).fetchall()
    return [_JoinedTable(*row) for row in zip(counts[::3], counts[1::3], counts[2::3], names, strict=True)]


def _visible_ctes(node: Any) -> list[Any]:
    """The CTEs of this node and of the queries around it, from the outermost query inwards."""
    if not node:
        return []
    return [*_visible_ctes(node.parent), *getattr(node, "ctes", [])]
