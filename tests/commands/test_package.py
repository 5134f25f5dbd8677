"""Runoff installed by `dbt deps` in someone else's project. The tests share it, and run in order."""

import re
import shutil
import subprocess

import duckdb
import pytest
from pytest import approx

from books import awkward_history, published, runoff
from projects import copy_of_runoff, dbt, write_files
from quick_build import Marts
from runoff.errors import InputError

pytestmark = pytest.mark.slow

HISTORY = awkward_history(1, "a", claims=200)
PROJECT = """
name: insurer
profile: warehouse
flags: {send_anonymous_usage_stats: false, require_ref_searches_node_package_before_root: true}
vars:
  start_date: 2020-01-01
  grain: day
  runoff:
    input: "{{ ref('claims_history') }}"
    columns: {paid_to_date: settled_so_far}
    simulations: 0
    backtests: 1
"""
PROFILE = """
warehouse:
  target: dev
  outputs:
    dev: {type: duckdb, path: dev.duckdb, threads: 4}
    ci: {type: duckdb, path: dev.duckdb, schema: ci, threads: 4}
"""
CLAIMS = """
select * exclude (paid_to_date, case_reserve),
    {0} * paid_to_date as settled_so_far, {0} * case_reserve as case_reserve
from {{{{ ref('extract') }}}}"""
BOOKED = """{{ config(materialized='table', tags='runoff_publish') }}
select sum(reserve) as booked from {{ ref('runoff', 'reserve_summary') }}"""
TOTAL = "select sum(reserve) from reserve_summary"


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    repository = copy_of_runoff(tmp_path_factory.mktemp("repository"))
    for command in (
        "init -qb main",
        "add .",
        "-c user.name=Test -c user.email=test@example.invalid commit -qm Test",
    ):
        subprocess.run(["git", *command.split()], cwd=repository, check=True)
    folder = tmp_path_factory.mktemp("insurer")
    write_files(
        folder,
        {
            "dbt_project.yml": PROJECT,
            "profiles.yml": PROFILE,
            "packages.yml": f"packages: [{{git: '{repository.as_uri()}', revision: main}}]",
            "seeds/extract.csv": HISTORY.to_csv(index=False),
            "seeds/premiums.csv": "policy,written\nP1,100",
            "models/claims_history.sql": "{{ config(materialized='table') }}" + CLAIMS.format(1),
            "models/reserves.sql": "select 'ours' as whose",
        },
    )
    assert dbt("deps", cwd=folder).returncode == 0
    return folder


def in_warehouse(host, query):
    with duckdb.connect(host / "dev.duckdb", read_only=True) as con:
        return con.sql(query).fetchall()


def succeeds(*arguments, cwd):
    result = dbt(*arguments, cwd=cwd)
    assert result.returncode == 0, result.stdout
    return result.stdout


def fails(*arguments, cwd):
    result = dbt(*arguments, cwd=cwd)
    assert result.returncode != 0 and "Traceback" not in result.stdout, result.stdout
    return result.stdout


def test_the_states_alone_then_a_changed_model_then_everything(host, build):
    succeeds("build", "--select", "+state_triangles", cwd=host)
    built = {name for (name,) in in_warehouse(host, "select table_name from information_schema.tables")}
    assert "claims_history" in built and not built & {"valuation", "triangles", "reserves"}
    from_file = build(HISTORY, backtests=1)
    states = "select * from {}state_triangles order by all"
    assert in_warehouse(host, states.format("main_runoff.")) == from_file.rows(states.format(""))
    assert not (host / "output" / "reserves.duckdb").exists()

    (host / "models" / "claims_history.sql").write_text(
        "{{ config(materialized='table') }}" + CLAIMS.format(2)
    )
    assert "WARNING" not in succeeds("build", cwd=host)
    assert published(host / "output", TOTAL) == [(approx(2 * from_file.one(TOTAL)),)]
    assert published(host / "output", "select input from runs") == [("claims_history",)]
    assert in_warehouse(host, "from main.reserves") == [("ours",)]
    notes = dict(published(host / "output", "select code, message from findings"))
    assert "'grain'" in notes["var_ignored"] and "premiums.csv has no column" in notes["seed_not_read"]


def test_all_that_follows_the_input_can_be_built_again(host):
    succeeds("build", "--select", "claims_history+", cwd=host)
    assert published(host / "output", "select count(*) from runs") == [(2,)]


def test_a_deferred_build_on_another_target_is_a_dry_run(host):
    before = (host / "output" / "reserves.duckdb").read_bytes()
    shutil.copytree(host / "target", host / "state")
    (host / "models" / "claims_history.sql").write_text(
        "{{ config(materialized='table') }}" + CLAIMS.format(3)
    )
    printed = succeeds("build", "-t", "ci", "-s", "state:modified+", "--defer", "--state", "state", cwd=host)
    (host / "models" / "claims_history.sql").write_text(
        "{{ config(materialized='table') }}" + CLAIMS.format(2)
    )
    assert "is a dry run" in printed and (host / "output" / "reserves.duckdb").read_bytes() == before
    ((tried,),) = in_warehouse(host, "select sum(reserve) from ci_runoff.reserve_summary")
    assert tried == approx(1.5 * published(host / "output", TOTAL)[0][0])


def test_nothing_stale_is_published(host):
    before = (host / "output" / "reserves.duckdb").read_bytes()
    with duckdb.connect(host / "dev.duckdb") as con:
        con.execute("update claims_history set case_reserve = case_reserve + 1")
    assert "claims_history has changed" in fails("run", "--select", "publish", cwd=host)
    assert "is stale" in fails("build", "--select", "+reserves", "publish", cwd=host)
    assert (host / "output" / "reserves.duckdb").read_bytes() == before


def test_a_failing_test_of_an_awaited_model_stops_dbt_build_and_retry_finishes_it(host):
    test = "select 1 from {{ ref('booked') }} where booked > "
    write_files(
        host,
        {
            "dbt_project.yml": PROJECT + """    publish_after: ["{{ ref('booked') }}"]""",
            "models/booked.sql": BOOKED,
            "tests/within_appetite.sql": test + "0",
        },
    )
    assert re.search(r"SKIP relation main_runoff.publish", fails("build", cwd=host))
    write_files(host, {"tests/within_appetite.sql": test + "1e12"})
    assert "claim_summary" not in succeeds("retry", cwd=host)
    assert published(host / "output", "select count(*) from runs") == [(3,)]
    assert published(host / "output", "from booked") == [(approx(published(host / "output", TOTAL)[0][0]),)]


def test_a_stale_table_behind_a_tagged_model_stops_a_build_and_its_retry(host):
    between = "{{ config(materialized='table') }} from {{ ref('runoff', 'reserve_summary') }}"
    write_files(
        host,
        {
            "models/between.sql": between,
            "models/booked.sql": BOOKED.replace("'runoff', 'reserve_summary'", "'between'"),
        },
    )
    with duckdb.connect(host / "dev.duckdb") as con:
        con.execute('create table "between" as select 1.0 as reserve')
    assert "The model between is published, or feeds" in fails("build", "--exclude", "between", cwd=host)
    assert "The model between is published, or feeds" in fails("retry", cwd=host)
    write_files(host, {"models/booked.sql": BOOKED})


def test_a_tagged_model_needs_an_edge_under_plain_dbt(host):
    write_files(host, {"models/unawaited.sql": BOOKED})
    assert "publish_after" in fails("run", "--select", "booked", "unawaited", "publish", cwd=host)


def test_empty_tries_every_model_and_publishes_nothing(host):
    before = (host / "output" / "reserves.duckdb").read_bytes()
    succeeds("build", "--empty", cwd=host)
    assert in_warehouse(host, "from main_runoff.reserves") == []
    assert (host / "output" / "reserves.duckdb").read_bytes() == before


def test_runoff_run_checks_a_model_as_it_does_a_file(host):
    twice = CLAIMS.format(1) + " union all " + CLAIMS.format(2)
    (host / "models" / "claims_history.sql").write_text(twice)
    result = runoff("run", "--quiet", cwd=host)
    assert result.returncode == 2 and "claims_history would give a wrong reserve" in result.stderr
    assert "conflicting_duplicates" in result.stderr


def test_a_project_wide_materialization_is_told_at_once(host):
    (host / "dbt_project.yml").write_text(PROJECT + "models: {+materialized: table}")
    assert "Move it under your project's own name" in fails("run", "--select", "invocation", cwd=host)


def test_the_sample_book_is_never_valued_unasked(host):
    (host / "dbt_project.yml").write_text(re.sub(r"    input:.*\n", "", PROJECT))
    with pytest.raises(InputError, match="Runoff has no input"):
        Marts(host, host / "output", {})
