"""The shortcuts that `runoff run` takes through dbt change nothing that it builds."""

import pytest
from dbt import compilation
from dbt.contracts.graph.nodes import InjectedCTE

from runoff.project.lean_dbt import lean_dbt


@pytest.mark.parametrize(
    "sql",
    [
        "-- with a comment\n\nwith steps as (select 1) select * from steps",
        "WITH RECURSIVE steps as (select 1) from steps",
        "select claim_id from (with inner_steps as (select 1) from inner_steps)",
        "select * from claims",
        "/* with a comment */ with steps as (select 1) from steps",
        'with "two words" as (select 1) from "two words"',
        "(select 1) union all (select 2)",
    ],
)
def test_an_ephemeral_model_is_put_where_dbt_puts_it(sql):
    ctes = [InjectedCTE(id=name, sql=f" {name} as (select 2)") for name in ("first", "second")]
    wanted = compilation.inject_ctes_into_sql(sql, ctes)
    with lean_dbt():
        assert compilation.inject_ctes_into_sql(sql, ctes).split() == wanted.split()
