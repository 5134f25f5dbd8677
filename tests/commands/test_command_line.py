"""The real commands, through real dbt, on the sample book."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from books import HEADER, SMALL, awkward_history, published, runoff, triangle
from projects import copy_of_runoff, dbt
from runoff.cli import main
from runoff.project.catalog import marts as catalog
from runoff.project.folders import ROOT
from runoff.publish import history

FIGURES = [name for name in catalog() if name not in history.TABLES]
FIGURES.remove("claims_development")  # it names its runs
QUICKLY = "{backtests: 0, simulations: 0}"


def figures(out):
    return {name: published(out, f"from {name} order by all") for name in FIGURES}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return copy_of_runoff(tmp_path_factory.mktemp("checkout"))


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Two runs started at once on one output folder, in a project made by `runoff init`."""
    folder = tmp_path_factory.mktemp("it's mine")
    assert runoff("init", folder, cwd=folder).returncode == 0
    command = [sys.executable, "-m", "runoff", "run", "--set", "discount_rate=0.03"]
    runs = [
        subprocess.Popen(
            command + extra, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        for extra in ([], ["--quiet"])
    ]
    return folder / "output", [(*run.communicate(), run.returncode) for run in runs]


def test_run_prints_the_reserves_and_a_quiet_one_nothing(sample):
    out, (loud, quiet) = sample
    assert quiet == ("", "", 0) and loud[2] == 0
    assert f"{published(out, 'select sum(reserve) from reserve_summary')[0][0]:,.2f}" in loud[0]
    assert "transitional_state" in loud[0] and "Publishing" in loud[1]
    assert "Paid is 'paid_to_date'" in loud[0]


def test_two_runs_at_once_both_land_with_the_same_figures(sample):
    totals = published(
        sample[0],
        "select list(reserve order by segment, basis, method, origin) from reserve_history group by run_id",
    )
    assert len(totals) == 2 and totals[0] == totals[1]


@pytest.mark.slow
def test_every_mart_is_published_described_and_in_parquet(sample):
    out = sample[0]
    assert set(catalog()) == {path.stem for path in (ROOT / "models" / "marts").glob("*.sql")}
    for mart in catalog().values():
        columns = published(
            out, f"select column_name, comment from duckdb_columns() where table_name = '{mart.name}'"
        )
        assert dict(columns) == {column.name: column.description for column in mart.columns}
        assert duckdb.read_parquet(str(out / "parquet" / f"{mart.name}.parquet")).fetchall() == published(
            out, f"from {mart.name}"
        )
    # The file header's storage version: DuckDB 1.2 reads up to 65.
    assert int.from_bytes((out / "reserves.duckdb").read_bytes()[12:20], "little") <= 65


@pytest.mark.slow
def test_the_tests_quick_build_gives_the_same_marts(sample, build, tmp_path):
    build(None, out=tmp_path, until="publish", discount_rate=0.03, simulations=1000)
    assert figures(tmp_path) == figures(sample[0])


@pytest.mark.slow
def test_plain_dbt_gives_the_same_marts_and_a_failed_test_stops_it(sample, checkout):
    built = dbt("build", "--vars", "{discount_rate: 0.03}", cwd=checkout)
    assert built.returncode == 0, built.stdout
    assert figures(checkout / "output") == figures(sample[0])

    before, model = ((checkout / "output" / "reserves.duckdb").read_bytes(), checkout / "models" / "marts")
    faults = {
        "cash_flows.sql": ("amount,", "amount * 1.01 as amount,"),
        "state_triangles.sql": ("select * from", "select * replace (paid_3 + 1 as paid_3) from"),
    }
    sound = {name: (model / name).read_text() for name in faults}
    for name, fault in faults.items():
        (model / name).write_text(sound[name].replace(*fault))
    broken = dbt("build", "--vars", QUICKLY, cwd=checkout)
    for name, text in sound.items():
        (model / name).write_text(text)
    assert set(re.findall(r"\d FAIL \d+ (\w+)", broken.stdout)) == {
        "states_sum_to_ledger",
        "state_2_enters_state_3",
        "cash_flows_sum_to_reserves",
    }
    assert broken.returncode == 1 and (checkout / "output" / "reserves.duckdb").read_bytes() == before

    untested = dbt("run", "--select", "publish", "--vars", QUICKLY, cwd=checkout)
    assert untested.returncode == 1 and "Checks failed" in untested.stdout


@pytest.mark.slow
def test_dbt_docs_show_the_lineage(checkout):
    assert dbt("docs", "generate", "--static", "--vars", QUICKLY, cwd=checkout).returncode == 0
    manifest = json.loads((checkout / "target" / "manifest.json").read_text())
    free = [
        name for name in catalog() if not manifest["nodes"][f"model.runoff.{name}"]["contract"]["enforced"]
    ]
    assert free == ["allocated_reserves"]  # whose columns are the user's
    assert "exposure.runoff.bi_tools" in manifest["child_map"]["model.runoff.reserve_summary"]


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(checkout, tmp_path):
    uv, home = [sys.executable, "-m", "uv", "--quiet"], tmp_path / "venv"
    subprocess.run([*uv, "build", "--wheel", "--out-dir", tmp_path, checkout], check=True)
    venv.create(home)
    python = home / "bin" / "python"
    subprocess.run(
        [*uv, "pip", "install", "--python", python, "--no-deps", *tmp_path.glob("*.whl")], check=True
    )
    # The libraries are borrowed. Their folder's own .pth files, which lead to the checkout, are not read.
    (site,) = home.glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    def installed():
        return {path for path in (site / "runoff").rglob("*") if "__pycache__" not in path.parts}

    def command(*arguments):
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
        subprocess.run([home / "bin" / "runoff", *arguments], cwd=tmp_path, env=environment, check=True)

    before = installed()
    triangle(SMALL).to_csv(tmp_path / "paid.csv", index=False)
    command("run", "paid.csv", "--quiet")
    assert published(tmp_path / "output", "select sum(reserve) from reserve_summary") == [(approx(225),)]
    command("init", "mine")
    assert (tmp_path / "mine" / "dbt_packages" / "runoff").resolve().is_relative_to(site.resolve())
    (tmp_path / "mine" / "seeds" / "factor_overrides.csv").write_text(
        "method,delay,factor,reason\npaid_chain_ladder,1,1.2,Prudence"
    )
    built = dbt("build", "--vars", "{input: ../paid.csv}", cwd=tmp_path / "mine", python=python)
    assert built.returncode == 0, built.stdout
    assert published(tmp_path / "mine" / "output", "select sum(reserve) from reserve_summary") == [
        (approx(300),)
    ]
    assert installed() == before


@pytest.mark.slow
def test_bad_input_exits_2_and_publishes_nothing(sample):
    out = sample[0]
    before = (out / "reserves.duckdb").read_bytes()
    (out.parent / "bad.csv").write_text("origin,development,paid\n2020,0,ten")
    (out.parent / "ambiguous.csv").write_text(f"{HEADER}1,01/02/2024,03/04/2024,05/06/2024,open,1,2")
    for arguments, cause in (
        (["ambiguous.csv"], "date_order"),
        ([ROOT / "tests" / "exports" / "loss_ratios.csv"], "Set measure"),
        (["bad.csv"], "bad.csv, line 2, column 'paid'"),
        (["--set", "simulation=0"], "Did you mean 'simulations'"),
    ):
        result = runoff("run", *arguments, cwd=out.parent)
        assert result.returncode == 2 and cause in result.stderr and "Traceback" not in result.stderr
        assert "runoff.errors" not in result.stderr
    assert (out / "reserves.duckdb").read_bytes() == before


@pytest.mark.slow
def test_the_inputs_name_stays_out_of_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    awkward_history(1, "a", claims=40).to_parquet(tmp_path / "project_falcon.parquet")
    result = runoff("run", "project_falcon.parquet", "--set", "backtests=0", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    (cached,) = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert b"falcon" not in cached.read_bytes()
    assert list((tmp_path / "output").rglob("*.sql")) == []


@pytest.fixture
def command(sample, monkeypatch, capsys):
    monkeypatch.chdir(sample[0].parent)
    return lambda *arguments: (main(arguments), "".join(capsys.readouterr()))


def test_sql(command):
    query = "select segment, count(*) as origins from reserve_summary group by 1 order by 1"
    assert command("sql", query, "--format", "csv") == (0, "segment,origins\nliability,8\nmotor,8\n")
    assert json.loads(command("sql", query, "--format", "json")[1])[1] == {"segment": "motor", "origins": 8}
    assert command("sql", "select * from marts.nothing")[0] == 2
    assert command("sql", "drop table reserves")[0] == 2
    assert command("sql", "select 1", "--out", "nowhere")[0] == 2


def test_triangle(command, sample):
    status, text = command("triangle", "paid", "--segment", "motor", "--format", "csv")
    row = text.splitlines()[2].split(",")
    expected = published(
        sample[0],
        "select paid from triangles where segment = 'motor' and basis = 'accident' and year(origin) "
        "= 2019 order by delay",
    )
    assert (status, row[:3], [(float(v),) for v in row[3:-1]], row[-1]) == (
        0,
        ["motor", "accident", "2019-01-01"],
        expected,
        "",
    )
    for arguments in (
        ["estimate", "--state", "1", "--real"],
        ["paid", "--state", "4", "--projected"],
        ["settle_ratio"],
        ["incurred_link_ratios"],
        ["--incremental"],
    ):
        status, text = command("triangle", *arguments)
        assert status == 0 and "\n2024-01-01 " in text
    assert command("triangle", "piad")[0] == command("triangle", "--segment", "home")[0] == 2


def test_check(command):
    Path("own.csv").write_text(
        "Claim No,Date Reported,Evaluation Date,Status,Total Paid,Handler\n7,2020-01-20,2020-01-31,Open,5,X\n"
    )
    status, text = command("check", "own.csv")
    assert status == 0 and re.search(r"Paid is .Total Paid.: 5.00", text) and "Not used: Handler" in text
    with open("own.csv", "a") as file:
        file.write("7,2020-01-20,2020-01-31,Open,6,X\n")
    status, text = command("check", "own.csv")
    assert status == 2 and "two different rows" in text
    triangle(SMALL).assign(Note="Unaudited").to_csv("noted.csv", index=False)
    assert "Not used: Note\n" in command("check", "noted.csv")[1]


def test_the_documented_queries_run(command):
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "queries.md").read_text(), re.DOTALL)
    assert len(queries) == 12
    for query in queries:
        status, text = command("sql", query, "--format", "json")
        assert status == 0 and json.loads(text), query


def test_text_that_a_spreadsheet_would_run(sample, monkeypatch, capsys):
    monkeypatch.chdir(sample[0].parent)
    query = ["sql", "select '=1+1' as name, -2 as amount", "--format"]
    main([*query, "csv"])
    printed, warned = capsys.readouterr()
    assert printed == "name,amount\n=1+1,-2\n" and "--format spreadsheet" in warned
    main([*query, "spreadsheet"])
    assert capsys.readouterr() == ("name,amount\n'=1+1,-2\n", "")


@pytest.mark.slow
def test_a_triangle_does_not_so_much_as_compile_the_claim_models(tmp_path):
    folder = copy_of_runoff(tmp_path)
    with (folder / "models" / "claims" / "claim_steps.sql").open("a") as model:
        model.write("{% if execute %}{{ exceptions.raise_compiler_error('It was compiled') }}{% endif %}")
    triangle(SMALL).to_csv(folder / "paid.csv", index=False)
    command = [sys.executable, "-m", "runoff", "run", "--quiet"]
    environment = os.environ | {"PYTHONPATH": str(folder / "python")}
    of_triangle, of_claims = (
        subprocess.run(command + given, cwd=folder, env=environment, capture_output=True, text=True)
        for given in (["paid.csv"], [])
    )
    assert (of_triangle.returncode, of_triangle.stderr) == (0, "") and "It was compiled" in of_claims.stderr
