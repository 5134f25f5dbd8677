"""`runoff export-sql` for engines that the tests cannot run: the same cells, and each vendor's rules."""

from functools import cache

import duckdb
import pytest
import sqlglot
from sqlglot import exp

from books import awkward_books, cells_of
from runoff.cli import main
from runoff.engines.claim_sql import PARSED
from runoff.inputs.summary.export import export_sql
from runoff.settings import Settings

HISTORY = awkward_books()


@cache
def statements(dialect, **settings):
    return sqlglot.parse(export_sql(Settings(**settings), dialect, None, ["a1"]), read=dialect)


@pytest.fixture(scope="module")
def expected(build):
    return cells_of(build(HISTORY))


@pytest.mark.parametrize("dialect", ["duckdb", *PARSED])
@pytest.mark.slow
def test_translated_back_it_gives_the_same_cells(build, expected, dialect):
    with duckdb.connect() as con:
        con.register("claims", HISTORY)
        results = [con.execute(statement.sql("duckdb")).df() for statement in statements(dialect)]
        assert con.sql("select table_name from duckdb_tables()").fetchall() == []
    assert cells_of(build(max(results, key=len).convert_dtypes())) == expected


def test_an_unknown_dialect_is_refused():
    assert main(["export-sql", "--dialect", "oracle"]) == 2


def test_redshift_has_one_with_and_frames_its_aggregate_windows():
    query = (
        "with mine as (select * from source) select * from (with more as (from mine) from more) as both_of"
    )
    (tree,) = statements("redshift", query=query)
    assert len(list(tree.find_all(exp.With))) == 1
    aggregates = [
        w for w in tree.find_all(exp.Window) if isinstance(w.this, exp.Sum | exp.Max | exp.FirstValue)
    ]
    ordered = [window for window in aggregates if window.args.get("order")]
    assert len(ordered) >= 8 and all(window.args["spec"].args["kind"].upper() == "ROWS" for window in ordered)


@pytest.mark.slow
def test_a_users_own_with_survives_being_lifted(build, expected):
    query = """with mine as (from source union all from source)
        select * from (with mine as (select distinct * from mine) from mine)"""
    with duckdb.connect() as con:
        con.register("claims", HISTORY)
        cells = con.sql(export_sql(Settings(query=query), "duckdb", None, [])).df().convert_dtypes()
    assert cells.claims[cells.part == "input"].sum() == len(HISTORY)
    assert cells_of(build(cells)) == expected


@pytest.mark.slow
def test_snowflake_is_asked_for_names_as_it_stores_them():
    def quoted(header=None, **settings):
        tree = sqlglot.parse_one(export_sql(Settings(**settings), "snowflake", header, []), read="snowflake")
        return {name.this for name in tree.find_all(exp.Identifier) if name.quoted}

    names = quoted(table="dw.claims", columns={"claim_id": ["Claim No"]})
    assert {"DW", "CLAIMS", "PAID_TO_DATE", "Claim No"} <= names and not any(map(str.islower, names))
    assert "paid_to_date" in quoted(list(HISTORY.columns))


def test_trino_reads_the_claims_a_few_times_in_a_few_stages():
    def inlined(node, ctes, count):
        """`count` over a query, with each CTE counted at every mention."""
        tables = [table for table in node.find_all(exp.Table) if table.name in ctes]
        return count(node) + sum(inlined(ctes[table.name], ctes, count) for table in tables)

    def scans(node):
        return sum(table.name == "claims" for table in node.find_all(exp.Table))

    def stages(node):
        """At most one for each scan, join, grouping and window of a SELECT."""
        windows = sum(
            any(e.find(exp.Window) for e in select.expressions) for select in node.find_all(exp.Select)
        )
        return len(list(node.find_all(exp.Table, exp.Join, exp.Group))) + windows

    total = 0
    for query in filter(None, (statement.find(exp.Select) for statement in statements("trino"))):
        ctes, body = {cte.alias: cte.this for cte in query.ctes}, query.copy()
        body.set("with_", None)

        def own_stages(node, ctes=ctes):
            return stages(node) - sum(table.name in ctes for table in node.find_all(exp.Table))

        assert inlined(body, ctes, own_stages) < 150
        total += inlined(body, ctes, scans)
    assert 1 < total <= 4
